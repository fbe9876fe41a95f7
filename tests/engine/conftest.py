"""Every test in this folder runs on both back ends."""

from dataclasses import replace

import pytest

from simdag_cli.engine import back_end, simulate


@pytest.fixture(autouse=True, params=["numpy", "native"])
def chosen_back_end(request, monkeypatch):
    """Stands in for `auto`. A test that names an engine keeps it."""

    def choose(plan, wanted, *sizes):
        if wanted.engine.engine == "auto":
            wanted = replace(wanted, engine=wanted.engine._replace(engine=request.param))
        return back_end.choose_accelerator(plan, wanted, *sizes)

    monkeypatch.setattr(simulate, "choose_accelerator", choose)

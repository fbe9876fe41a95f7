"""An engine option that bears on the data is recorded, and older datasets keep the value that they were made with."""

import json
from pathlib import Path

import pytest
from study.studies import run
from support import simdag

from simdag_cli.engine import options
from simdag_cli.study import job

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def engines_used(monkeypatch):
    used, simulated_blocks = [], job.simulated_blocks

    def watched(plan, request, *rest):
        used.append(request.engine.engine)
        return simulated_blocks(plan, request, *rest)

    monkeypatch.setattr(job, "simulated_blocks", watched)
    return used


@pytest.mark.parametrize(("is_older", "expected"), [(True, "step"), (False, "auto")])
def test_replay_and_resume_use_the_value_of_the_dataset(monkeypatch, engines_used, is_older, expected):
    if is_older:
        run("--out", "out")
    monkeypatch.setitem(options.RECORDED, "engine", "step")  # as if `auto` were new, and gave other data
    if not is_older:
        run("--out", "out")
        assert json.loads(Path("out/_manifest.json").read_text())["engine"]["engine"] == "auto"
    engines_used.clear()
    assert "kept 1" in run("--out", "out", "--replicates", 2, "--resume").err
    assert simdag("replay", "out", "--out", "again").code == 0
    assert set(engines_used) == {expected}
    other = "auto" if is_older else "step"
    assert f"--engine is `{expected}` there" in run("--out", "out", "--engine", other, code=2).err


def test_an_option_of_a_later_simdag_is_refused():
    run("--out", "a.csv")
    path = Path("a.csv.provenance.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"engine": {"later": "yes"}}))
    assert "`later: yes`, which this simdag does not know" in simdag("replay", "a.csv").err

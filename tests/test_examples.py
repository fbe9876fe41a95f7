"""The specs that ship with the package."""

import pytest
from support import SPECS

import simdag_cli


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.name)
def test_it_runs_as_it_is_with_no_warning_and_the_same_on_the_plain_path(path):
    model = simdag_cli.load(path, allow_plugins=True)
    table = model.table(seed=1)
    assert table.num_rows >= 50
    assert table.equals(model.table(seed=1, engine="step"))

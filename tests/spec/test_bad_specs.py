"""Each spec in bad/ has its whole expected message beside it. `SIMDAG_REWRITE=1 pytest` writes them anew."""

import os
import shutil
from pathlib import Path

import pytest
from support import simdag

CORPUS = sorted(path for path in (Path(__file__).parent / "bad").iterdir() if path.suffix != ".txt")


@pytest.mark.parametrize("spec", CORPUS, ids=lambda path: path.name)
def test_every_fault_is_reported_and_no_output_touched(spec, folder):
    shutil.copy(spec, folder)
    (folder / "out.csv").write_text("earlier")
    outcome = simdag("run", spec.name, "--out", "out.csv")
    message = outcome.err.replace(str(folder), "…")
    expected = spec.with_name(spec.name + ".txt")
    if os.environ.get("SIMDAG_REWRITE"):
        expected.write_text(message)
    assert (outcome.code, outcome.out, message) == (2, "", expected.read_text())
    assert (folder / "out.csv").read_text() == "earlier"
    assert sorted(path.name for path in folder.iterdir()) == sorted([spec.name, "out.csv"])

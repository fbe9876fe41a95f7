"""A user's strict mypy, with simdag as an installed package."""

import os
import re
import subprocess
import sys

from support import ROOT

SCRIPT = """
from typing import Any, assert_type

import numpy as np
from matplotlib.figure import Figure

import simdag_cli
from simdag_cli import plugins

model = simdag_cli.load("trial.yaml").with_params(effect=1).do(A=True)
assert_type(model, simdag_cli.Model)
model.simulate(n=1e6, max_t="2 * years", seed=1, times=np.arange(3), scenario=["a", "b"], rename={".id": "id"})
for frame in model.replicates(3, set={"effect": 2}):
    print(frame.attrs)
assert_type(model.effect("mean(Y)", do={"A": 1}, vs="none", at=5).difference, float | None)
assert_type(model.effect("mean(Y)", at=[1, 2])[0], simdag_cli.Effect)
model.effect("mean(Y)", scenario="small").difference
assert_type(model.calibrate(seed=1).params, dict[str, float])
assert_type(model.calibrate(all_scenarios=True)[0], simdag_cli.Calibration)
assert_type(model.power("crude", vary="effect").value, float)
assert_type(model.study(10, methods=["crude", lambda data: 1.0]), simdag_cli.StudyResults)
assert_type(model.plot(), Figure)
assert_type(simdag_cli.fit("skeleton.yaml", "data.csv", na=["."]), dict[str, Any])


@plugins.function(row_wise=True)
def twice(x: float) -> float:
    return 2 * x


assert_type(twice(1), float)

model.simulate(maxt=5)  # wrong
model.simulate(seed="1")  # wrong
model.effect("mean(Y)", versus="none")  # wrong
model.effect("mean(Y)", at=[1, 2]).difference  # wrong
simdag_cli.laod("trial.yaml")  # wrong
"""


def test_mypy_finds_the_wrong_lines_and_no_others(folder):
    (folder / "script.py").write_text(SCRIPT)
    # What is on PYTHONPATH counts as installed, so mypy reads its types only if it has a py.typed.
    command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", "script.py"]
    said = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True)
    reported = set(re.findall(r"^(\S+): error", said.stdout, re.MULTILINE))
    lines = enumerate(SCRIPT.splitlines(), 1)
    assert reported == {f"script.py:{number}" for number, line in lines if line.endswith("# wrong")}, said

"""The work of `Model.replicates`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from simdag_cli.api.caller_warnings import HeldWarnings, warn
from simdag_cli.api.contents import param_values
from simdag_cli.output.arrow import to_frame
from simdag_cli.study.delivery import each_replicate
from simdag_cli.study.planning import Run

if TYPE_CHECKING:
    import pandas as pd


def frames_of(run: Run) -> "Iterator[pd.DataFrame]":
    """A frame for each scenario and replicate, with what tells it from the others in its `attrs`."""
    study, heard = run.study, HeldWarnings()
    indices = {scenario and scenario.name: index for index, scenario in enumerate(study.scenarios)}
    for scenario, replicate, table in each_replicate(run, heard):
        frame, params = to_frame(table), param_values(study.program(indices[scenario]).plan)
        frame.attrs.update(seed=study.seed, replicate=replicate, scenario=scenario, params=params)
        warn(heard.taken())
        yield frame
    warn(heard.taken())

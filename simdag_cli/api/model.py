"""The public Python interface."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from simdag_cli.api.common import warn
from simdag_cli.api.design import DesignMethods
from simdag_cli.api.networks import Networks
from simdag_cli.api.views import Views
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, Program, compile_program
from simdag_cli.errors import Diagnostic
from simdag_cli.output.destination import destination_of
from simdag_cli.output.frames import to_frame
from simdag_cli.spec.source import load_source
from simdag_cli.study.delivery import deliver, each_replicate, make_table
from simdag_cli.study.options import changes_of
from simdag_cli.study.parallel.execution import Observer
from simdag_cli.study.planning import Run, plan_run

if TYPE_CHECKING:
    import pandas as pd


def load(spec: str | PathLike[str] | Mapping[str, Any], *, allow_plugins: bool = False) -> "Model":
    """Compile a spec from a YAML or TOML file, or from a dict. Raises `SpecError` with every fault in it."""
    source = load_source(spec if isinstance(spec, Mapping) else Path(spec), allow_plugins=allow_plugins)
    return Model(compile_program(source, Changes(), Overrides(), to_run=False))


class Model(Views, DesignMethods, Networks):
    """A compiled spec, from `load`. It never changes: `with_params` and `do` give a new one.

    The options of `simulate`, `table`, `replicates` and `write` are the flags of `simdag run`, as keywords.
    """

    def __init__(self, program: Program) -> None:
        self._program = program

    def with_params(self, /, **params: Any) -> "Model":
        """The same model with other values for some params."""
        changes = self._program.plan.changes
        return self._changed(replace(changes, params={**changes.params, **changes_of(set=params).params}))

    def do(self, /, **nodes: Any) -> "Model":
        """The model under an intervention: each node is set to a constant, an expression, or a node given as a dict."""
        changes = self._program.plan.changes
        return self._changed(replace(changes, do={**changes.do, **changes_of(do=nodes).do}))

    def _changed(self, changes: Changes) -> "Model":
        return Model(compile_program(self._program.plan.source, changes, Overrides(), to_run=False))

    def table(self, **options: Any) -> pa.Table:
        """Simulate, and return a pyarrow Table. Its provenance is in the schema's metadata, under `simdag`."""
        heard = _Warnings()
        table = make_table(plan_run(self._program, options), heard)
        warn(heard.taken())
        return table

    def simulate(self, **options: Any) -> "pd.DataFrame":
        """Simulate, and return a pandas DataFrame. Its `attrs` hold the seed."""
        run, heard = plan_run(self._program, options), _Warnings()
        frame = to_frame(make_table(run, heard))
        frame.attrs["seed"] = run.study.seed
        warn(heard.taken())
        return frame

    def replicates(self, replicates: int | None = None, **options: Any) -> "Iterator[pd.DataFrame]":
        """A DataFrame for each replicate, made as it is needed. Its `attrs` hold the seed, replicate and scenario."""
        return _frames(plan_run(self._program, {**options, "replicates": replicates}, stacked=True))

    def write(
        self, out: str | PathLike[str], *, format: str | None = None, resume: bool = False, **options: Any
    ) -> None:
        """Simulate into a .parquet, .csv or .csv.gz file, or into a folder with a file for each replicate."""
        destination, heard = destination_of(out, format, resume=resume), _Warnings()
        run = plan_run(self._program, options, stacked=destination.kind == "folder")
        deliver(run, destination, heard, resume=resume)
        warn(heard.taken())


def _frames(run: Run) -> "Iterator[pd.DataFrame]":
    heard = _Warnings()
    for scenario, replicate, table in each_replicate(run, heard):
        frame = to_frame(table)
        frame.attrs.update(seed=run.study.seed, replicate=replicate, scenario=scenario)
        warn(heard.taken())
        yield frame
    warn(heard.taken())


class _Warnings(Observer):
    """Holds warnings back until they can be laid at the user's own line."""

    def __init__(self) -> None:
        self._held: list[Diagnostic] = []

    def warn(self, warning: Diagnostic) -> None:
        self._held.append(warning)

    def taken(self) -> list[Diagnostic]:
        held, self._held = self._held, []
        return held

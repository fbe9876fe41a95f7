"""The public Python interface."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from simdag_cli.api.design import Design
from simdag_cli.api.views import Views
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, Program, compile_program, raise_errors, with_overrides
from simdag_cli.errors import Diagnostic, Location, SimdagWarning, fault
from simdag_cli.output.frames import to_frame
from simdag_cli.output.writers import write_file
from simdag_cli.spec.source import load_source
from simdag_cli.study.job import Job, fresh_seed
from simdag_cli.study.options import overrides_of, params_of, settings_of

if TYPE_CHECKING:
    import pandas as pd


def load(spec: str | PathLike[str] | Mapping[str, Any], *, allow_plugins: bool = False) -> "Model":
    """Compile a spec from a YAML or TOML file, or from a dict. Raises `SpecError` with every fault in it."""
    source = load_source(spec if isinstance(spec, Mapping) else Path(spec), allow_plugins=allow_plugins)
    return Model(compile_program(source, Changes(), Overrides(), to_run=False))


class Model(Views, Design):
    """A compiled spec, from `load`. It never changes: `with_params` and `do` give a new one.

    The options of `simulate`, `table` and `write` are the flags of `simdag run`, as keywords.
    """

    def __init__(self, program: Program) -> None:
        self._program = program

    def with_params(self, /, **params: Any) -> "Model":
        """The same model with other values for some params."""
        changes = self._program.plan.changes
        return self._changed(replace(changes, params={**changes.params, **params_of(params)}))

    def do(self, /, **nodes: Any) -> "Model":
        """The model under an intervention: each node is set to a constant, an expression, or a node given as a dict."""
        changes, diagnostics = self._program.plan.changes, list[Diagnostic]()
        settings = settings_of(nodes, diagnostics)
        raise_errors(diagnostics)
        return self._changed(replace(changes, do={**changes.do, **settings}))

    def _changed(self, changes: Changes) -> "Model":
        return Model(compile_program(self._program.plan.source, changes, Overrides(), to_run=False))

    def table(self, **options: Any) -> pa.Table:
        """Simulate, and return a pyarrow Table."""
        job = self._job(**options)
        table = job.table()
        _warn([*job.program.warnings, *job.warnings()])
        return table

    def simulate(self, **options: Any) -> "pd.DataFrame":
        """Simulate, and return a pandas DataFrame."""
        return to_frame(self.table(**options))

    def write(self, out: str | PathLike[str], **options: Any) -> None:
        """Simulate into a .parquet, .csv or .csv.gz file."""
        job = self._job(**options)
        write_file(Path(out), job.shaper.schema, job.batches())
        _warn([*job.program.warnings, *job.warnings()])

    def _job(self, *, seed: int | None = None, engine: str = "auto", jobs: int = 1, **options: Any) -> Job:
        if engine not in ("auto", "step"):
            raise fault(f"`engine` is auto or step, not `{engine}`", Location("options"))
        program = with_overrides(self._program, overrides_of(**options))
        seed = program.plan.source.spec.run.seed if seed is None else seed
        return Job(program, fresh_seed() if seed is None else seed, stepwise=engine == "step")


def _warn(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        warnings.warn(str(diagnostic).removeprefix("warning: "), SimdagWarning, stacklevel=3)

"""`load`, and the `Model` that it returns.

A method that does not simulate a dataset imports its own work, so that a plain run pays for none of it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from simdag_cli.api.caller_warnings import HeldWarnings, warn
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, Program, compile_program, with_overrides
from simdag_cli.errors import Diagnostic, Location, fault, listing
from simdag_cli.option_names import option
from simdag_cli.output.arrow import to_frame
from simdag_cli.output.destination import destination_of
from simdag_cli.spec.source import load_source
from simdag_cli.study.delivery import deliver, each_replicate, make_table
from simdag_cli.study.options import changes_of, choose_seed, expression, overrides_of
from simdag_cli.study.planning import Run, plan_run

if TYPE_CHECKING:
    import pandas as pd

    from simdag_cli.analysis.methods.method import Choice
    from simdag_cli.analysis.power.finding import PowerEstimate
    from simdag_cli.api.studies import StudyResults
    from simdag_cli.truth.calibration import SolvedParams
    from simdag_cli.truth.effects import EffectEstimate
    from simdag_cli.truth.progress import ProgressListener

Arm = str | Sequence[str] | Mapping[str, Any]
_PEOPLE_IN_A_REPORT = 1000


def load(spec: str | PathLike[str] | Mapping[str, Any], *, allow_plugins: bool = False) -> "Model":
    """Compile a spec from a YAML or TOML file, or from a dict. Raises `SpecError` with every fault in it."""
    source = load_source(spec if isinstance(spec, Mapping) else Path(spec), allow_plugins=allow_plugins)
    return Model(compile_program(source, Changes(), Overrides(), to_run=False))


class Model:
    """A compiled spec, from `load`. It never changes: `with_params` and `do` give a new one.

    The options of `simulate`, `table`, `replicates` and `write` are the flags of `simdag run`, as keywords.
    """

    def __init__(self, program: Program, _progress: "ProgressListener | None" = None) -> None:
        self._program, self._progress = program, _progress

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
        heard = HeldWarnings()
        table = make_table(plan_run(self._program, options), heard)
        warn(heard.taken())
        return table

    def simulate(self, **options: Any) -> "pd.DataFrame":
        """Simulate, and return a pandas DataFrame. Its `attrs` hold the seed."""
        run, heard = plan_run(self._program, options), HeldWarnings()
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
        """Simulate into a file, such as x.parquet, x.csv or x.arrow, or into a folder with one for each replicate."""
        destination, heard = destination_of(out, format, resume=resume), HeldWarnings()
        run = plan_run(self._program, options, stacked=destination.kind == "folder")
        deliver(run, destination, heard, resume=resume)
        warn(heard.taken())

    def network_edges(
        self,
        *,
        n: Any = None,
        max_t: Any = None,
        seed: int | None = None,
        replicate: int = 1,
        network: str | None = None,
    ) -> "pd.DataFrame":
        """The edges that a run with this seed and replicate uses, by `.id`: those of one network, or of all."""
        from simdag_cli.study.edges import edge_table

        return to_frame(edge_table(with_overrides(self._program, overrides_of(n, max_t)), seed, replicate, network))

    def effect(
        self,
        of: str,
        *,
        do: Arm | None = None,
        vs: Arm | None = None,
        where: str | None = None,
        at: float | str | Iterable[float | str] | None = None,
        censoring: bool | None = None,
        out: str | PathLike[str] | None = None,
        n: Any = None,
        max_t: Any = None,
        replicates: Any = None,
        seed: int | None = None,
        scenario: str | Sequence[str] | None = None,
        all_scenarios: bool = False,
    ) -> "EffectEstimate | list[EffectEstimate]":
        """The true value of an expression of aggregates under `do`, and its contrasts with that under `vs`.

        Each is an intervention's name, a dict of settings, or "none". The keywords are the flags of `simdag effect`.
        With a list of times or of scenarios, or with `all_scenarios`, the result is a list.
        `censoring=False` switches off the censoring of survival nodes. `out` also writes the result as a table.
        """
        from simdag_cli.api.questions import arm_of, calibration_warnings, is_list, worlds_of
        from simdag_cli.truth.effect_output import EffectWriter
        from simdag_cli.truth.effects import true_effects
        from simdag_cli.truth.estimands import Question

        times = [] if at is None else list(at) if is_list(at) else [at]  # type: ignore[arg-type]
        if at is not None and not times:
            raise fault("this cannot be empty", Location("--at"))
        if censoring is not None and not isinstance(censoring, bool):
            raise fault(f"expected True or False, not `{censoring}`", Location("--censoring"))
        question = Question(
            expression(of, "of"),
            [arm_of(do, "do"), *([] if vs is None else [arm_of(vs, "vs")])],
            None if where is None else expression(where, "where"),
            [expression(time, "at") for time in times],
            censoring,
        )
        writer = None if out is None else EffectWriter(Path(out), self._program.plan.source)
        worlds = worlds_of(self._program, n, max_t, replicates, scenario, all_scenarios, self._progress)
        seed, effects, warnings = self._seed(seed), list["EffectEstimate"](), calibration_warnings(worlds)
        for world in worlds:
            found, said = true_effects(world, question, seed)
            effects += found
            warnings += said
        if writer:
            writer.write(effects, has_contrasts=vs is not None)
        warn(warnings)
        return effects if is_list(at) or is_list(scenario) or all_scenarios or len(effects) > 1 else effects[0]

    def calibrate(
        self,
        *,
        out: str | PathLike[str] | None = None,
        n: Any = None,
        max_t: Any = None,
        replicates: Any = None,
        seed: int | None = None,
        scenario: str | Sequence[str] | None = None,
        all_scenarios: bool = False,
    ) -> "SolvedParams | list[SolvedParams]":
        """Solve the spec's `calibrate` section. `model.with_params(**result.params)` is the calibrated model.

        `out` also writes the spec with the solution. With a list of scenarios or `all_scenarios`, it gives a list.
        """
        from simdag_cli.api.questions import is_list, worlds_of
        from simdag_cli.truth.calibration import Calibrator
        from simdag_cli.truth.calibration_output import SpecWriter

        source = self._program.plan.source
        if not source.spec.calibrate:
            hint = "add one, such as `calibrate: [{param: b0, target: mean(Y), value: 0.1}]`"
            raise fault("the spec has no `calibrate` section", Location(source.document.file), hint)
        seed = self._seed(seed)
        worlds = worlds_of(self._program, n, max_t, replicates, scenario, all_scenarios, self._progress)
        calibrators = [Calibrator(world, seed) for world in worlds]
        writer = None if out is None else SpecWriter(worlds, [one.needs_its_n for one in calibrators], Path(out))
        solutions = [calibrator.solve() for calibrator in calibrators]
        warnings = [warning for calibrator in calibrators for warning in calibrator.warnings]
        if source.spec.scenarios and worlds[0].scenario is None:
            message = "a scenario that changes the model may miss these targets"
            where = source.spec.place_of("scenarios").location(key=True)
            hint = f"{option('all_scenarios', True)} solves each for itself"
            warnings.append(Diagnostic(message, where, hint, "warning"))
        if writer:
            writer.write([solution.params for solution in solutions])
            warnings += writer.warnings()
        warn(warnings)
        return solutions if is_list(scenario) or all_scenarios or len(solutions) > 1 else solutions[0]

    def study(
        self,
        replicates: int | None = None,
        *,
        methods: "Choice | None" = None,
        out: str | PathLike[str] | None = None,
        resume: bool = True,
        replicate: int | str | range | None = None,
        scenario: str | Sequence[str] | None = None,
        all_scenarios: bool = False,
        n: int | str | None = None,
        max_t: float | str | None = None,
        seed: int | None = None,
        set: Mapping[str, Any] | None = None,
        do: Mapping[str, Any] | None = None,
        intervention: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> "StudyResults":
        """Apply methods to many simulated datasets, and measure how they perform, as `simdag study` does.

        Example:
            def difference(data):
                return {"estimate": data.Y[data.Z].mean() - data.Y[~data.Z].mean()}

            results = model.study(1000, methods=["adjusted", difference], seed=1)
            results.estimates, results.performance

        Args:
            replicates: How many datasets to make in each scenario. The default is the spec's `run.replicates`.
            methods: Names of the spec's methods, and functions of a DataFrame; or a dict of names and functions.
                The default is all of the spec's.
            out: A folder for the estimates, the performance table and the report. The results then cover all
                that it holds, also from earlier runs.
            resume: Whether to keep the results that the folder has already.
            replicate: Only this replicate, or a range such as "101-200", for one job of an array.
            scenario: Only these scenarios. "n=100" stands for all cells of the grid with that value.
            all_scenarios: Every scenario, as is the default.
            n, max_t, seed, set, do, intervention, jobs, scheduler: As for `simulate`.
        """
        from simdag_cli.api.studies import run_study

        keywords = {
            "replicates": replicates, "replicate": replicate, "scenario": scenario, "all_scenarios": all_scenarios,
            "n": n, "max_t": max_t, "seed": seed, "set": set, "do": do, "intervention": intervention,
            "jobs": jobs, "scheduler": scheduler,
        }  # fmt: skip
        heard = HeldWarnings()
        results = run_study(self._program, keywords, methods, out, heard, resume=resume)
        warn(heard.taken())
        return results

    def power(
        self,
        method: "Choice | None" = None,
        *,
        power: float = 0.8,
        vary: str = "n",
        estimand: str | None = None,
        precision: float = 0.05,
        min: float | None = None,
        max: float | None = None,
        scenario: str | Sequence[str] | None = None,
        all_scenarios: bool = False,
        n: int | str | None = None,
        max_t: float | str | None = None,
        seed: int | None = None,
        set: Mapping[str, Any] | None = None,
        do: Mapping[str, Any] | None = None,
        intervention: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> "PowerEstimate | list[PowerEstimate]":
        """Find the sample size, or the value of a param, that gives a method a power, as `simdag power` does.

        With several scenarios the result is a list. Raises `SimdagError` if the power cannot be reached.

        Example:
            answer = model.power("adjusted", power=0.9, seed=1)
            answer.value, answer.lower, answer.upper

        Args:
            method: The name of one of the spec's methods, or a function of a DataFrame. It may be left out if
                the spec has only one.
            power: The share of tests that are to reject.
            vary: What to solve for: "n", or the name of a param.
            estimand: Which row to test, if the method returns several.
            precision: Half the width of the 95% interval, as a share of the value.
            min, max: The limits of the search. For n, they are 2 and a million.
            scenario, all_scenarios: The scenarios to answer for. The default is the model as it stands.
            n, max_t, seed, set, do, intervention, jobs, scheduler: As for `simulate`.
        """
        from simdag_cli.analysis.power.finding import PowerQuestion
        from simdag_cli.api.studies import run_power

        question = PowerQuestion(method, power, vary, estimand, precision, min, max)
        keywords = {
            "n": n, "max_t": max_t, "seed": seed, "set": set, "do": do, "intervention": intervention,
            "jobs": jobs, "scheduler": scheduler,
        }  # fmt: skip
        heard = HeldWarnings()
        answer = run_power(self._program, question, keywords, scenario, all_scenarios, heard)
        warn(heard.taken())
        return answer

    def equations(self, format: str = "text") -> str:
        """The structural equations, as `text`, `markdown` or `latex`."""
        from simdag_cli.describe.equations.formats import WRITERS

        if format not in WRITERS:
            raise fault(f"unknown format `{format}`", Location("--format"), f"the formats are {listing(WRITERS)}")
        return WRITERS[format](self._program.plan)

    def matrix(self) -> "pd.DataFrame":
        """The adjacency matrix: 1 where the column's node reads the row's, at any lag."""
        import pandas as pd

        from simdag_cli.describe.graph.formats import adjacency_matrix
        from simdag_cli.describe.graph.structure import graph_of

        names, rows = adjacency_matrix(graph_of(self._program.plan))
        return pd.DataFrame(rows, index=names, columns=names)

    def edges(self) -> "pd.DataFrame":
        """The arrows of the DAG, in the columns `from`, `to` and `lag`."""
        import pandas as pd

        from simdag_cli.describe.graph.formats import edge_list
        from simdag_cli.describe.graph.structure import graph_of

        arrows = edge_list(graph_of(self._program.plan))
        return pd.DataFrame(arrows, columns=["from", "to", "lag"]).astype({"lag": "int64"})

    def plot(self, out: str | PathLike[str], *, unroll: int | None = None, title: str = "") -> None:
        """Draw the DAG into an .svg, .png or .pdf file. `unroll` shows that many time slices."""
        from simdag_cli.describe.files import format_of, save
        from simdag_cli.describe.graph.drawing import PICTURE_FORMATS, render
        from simdag_cli.describe.graph.structure import graph_of

        plan = self._program.plan
        format: Any = format_of(Path(out), PICTURE_FORMATS)
        save(render(graph_of(plan, unroll), format, title=title), Path(out), plan)

    def report(
        self,
        out: str | PathLike[str],
        *,
        n: Any = None,
        max_t: Any = None,
        seed: int | None = None,
        scenario: str | None = None,
    ) -> int:
        """Simulate one replicate, and describe it and the model in an .html file. Returns the seed."""
        from simdag_cli.describe.files import format_of, save
        from simdag_cli.describe.report.page import report_page
        from simdag_cli.study.one_scenario import in_one_scenario

        format_of(Path(out), ("html", "htm"))
        plan = self._program.plan
        changes, overrides, salt = in_one_scenario(plan.source, scenario, plan.changes, n, max_t)
        if overrides.n is None and not self._program.n:
            overrides = replace(overrides, n=expression(_PEOPLE_IN_A_REPORT, "n"))
        program = compile_program(plan.source, changes, overrides)
        seed = self._seed(seed)
        page, found = report_page(program, seed, salt)
        save(page.encode(), Path(out), program.plan)
        warn(found)
        return seed

    def _seed(self, given: Any) -> int:
        return choose_seed(self._program.plan.source, given).value


def _frames(run: Run) -> "Iterator[pd.DataFrame]":
    heard = HeldWarnings()
    for scenario, replicate, table in each_replicate(run, heard):
        frame = to_frame(table)
        frame.attrs.update(seed=run.study.seed, replicate=replicate, scenario=scenario)
        warn(heard.taken())
        yield frame
    warn(heard.taken())

"""`load`, and the `Model` that it returns: the signatures and help of its methods, whose work lies elsewhere."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

import pyarrow as pa

from simdag_cli.api.caller_warnings import HeldWarnings, warn
from simdag_cli.api.deferred import DeferredModule
from simdag_cli.api.keywords import (
    Arm,
    CalibrateKeywords,
    EffectKeywords,
    FilePath,
    Methods,
    Names,
    Number,
    Numbers,
    PowerKeywords,
    Settings,
    hinting_at_keywords,
    param_as_written,
    run_options,
)
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, Program, compile_program, with_overrides
from simdag_cli.output.arrow import to_frame
from simdag_cli.output.destination import destination_of
from simdag_cli.spec.source import load_source
from simdag_cli.study.delivery import deliver, make_table
from simdag_cli.study.options import changes_of, expression, overrides_of
from simdag_cli.study.planning import plan_run

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib import figure

    from simdag_cli.api import contents, display, effects, overview, questions, replicate_frames, studies, views
    from simdag_cli.truth import progress
else:
    pd = DeferredModule("pandas")
    figure = DeferredModule("matplotlib.figure", is_optional=True)
    progress = DeferredModule("simdag_cli.truth.progress")
    contents = DeferredModule("simdag_cli.api.contents")
    display = DeferredModule("simdag_cli.api.display")
    effects = DeferredModule("simdag_cli.api.effects")
    overview = DeferredModule("simdag_cli.api.overview")
    questions = DeferredModule("simdag_cli.api.questions")
    replicate_frames = DeferredModule("simdag_cli.api.replicate_frames")
    studies = DeferredModule("simdag_cli.api.studies")
    views = DeferredModule("simdag_cli.api.views")


def load(spec: FilePath | Mapping[str, Any], *, allow_plugins: bool = False) -> Model:
    """Read and check a spec, and return its `Model`. Raises `SpecError` with every fault in it.

    Example:
        >>> model = simdag_cli.load({"nodes": [{"name": "age", "type": "rnorm", "mean": 50, "sd": 10}]})
        >>> model.simulate(n=100, seed=1).shape
        (100, 1)

    Args:
        spec: The path of a YAML or TOML file, or a dict with the same keys. Paths in a dict are relative to the
            current folder.
        allow_plugins: Whether to run the Python and R files that the spec names. Do so only if you trust it.
    """
    source = load_source(spec if isinstance(spec, Mapping) else Path(spec), allow_plugins=allow_plugins)
    return Model(compile_program(source, Changes(), Overrides(), to_run=False))


class Model:
    """A checked spec, from `load`, to simulate, question and draw. It never changes.

    Example:
        The examples of the methods use this model.

        >>> model = simdag_cli.load({
        ...     "params": {"effect": 0.5},
        ...     "nodes": [
        ...         {"name": "A", "type": "rbernoulli", "p": 0.5},
        ...         {"name": "Y", "type": "gaussian", "formula": "effect * A", "error": 1},
        ...     ],
        ...     "scenarios": {"grid": {"effect": [0, 0.5]}},
        ...     "calibrate": [{"param": "effect", "target": "mean(Y)", "value": 1}],
        ...     "analysis": {
        ...         "estimands": {"difference": "effect"},
        ...         "methods": {"t_test": {"model": "gaussian", "formula": "Y ~ A", "term": "A"}},
        ...     },
        ... })
        >>> model
        Model
          nodes: A, Y
          params: effect=0.5
          scenarios: 2
    """

    def __init__(self, program: Program, _progress: progress.ProgressListener | None = None) -> None:
        self._program, self._progress = program, _progress

    def __repr__(self) -> str:
        return overview.model_text(self._program.plan)

    def _repr_html_(self) -> str:
        return overview.model_html(self._program.plan)

    @property
    def params(self) -> dict[str, Any]:
        """The value of each param. This is a copy; to change one, use `with_params`.

        Example:
            >>> model.params
            {'effect': 0.5}
        """
        return contents.param_values(self._program.plan)

    @property
    def scenarios(self) -> dict[str, dict[str, Any]]:
        """What each of the spec's scenarios sets, by the name that `scenario=` takes.

        Example:
            >>> model.scenarios
            {'effect=0': {'effect': 0}, 'effect=0.5': {'effect': 0.5}}
        """
        return contents.scenario_settings(self._program.plan)

    @property
    def nodes(self) -> dict[str, str]:
        """Each node's type in the spec, by its name: first the baseline nodes, then the time-varying ones.

        Example:
            >>> model.nodes
            {'A': 'rbernoulli', 'Y': 'gaussian'}
        """
        return contents.node_types(self._program.plan)

    def with_params(self, /, **params: Any) -> Model:
        """A new model with other values for some params. A value may be an expression of the others.

        Example:
            >>> model.with_params(effect=2).params
            {'effect': 2}
        """
        changes = self._program.plan.changes
        given = {name: expression(param_as_written(value), "with_params", name) for name, value in params.items()}
        return self._changed(replace(changes, params={**changes.params, **given}))

    def do(self, /, **nodes: Any) -> Model:
        """A new model under an intervention. Each node is set to a constant, an expression, or a node as a dict.

        Example:
            >>> model.do(A=True).simulate(n=3, seed=1).A.tolist()
            [True, True, True]
            >>> mostly_treated = model.do(A={"type": "rbernoulli", "p": 0.9})
        """
        changes = self._program.plan.changes
        return self._changed(replace(changes, do={**changes.do, **changes_of(do=nodes).do}))

    def _changed(self, changes: Changes) -> Model:
        return Model(compile_program(self._program.plan.source, changes, Overrides(), to_run=False))

    @hinting_at_keywords
    def simulate(
        self,
        *,
        n: Number | None = None,
        max_t: Number | None = None,
        seed: int | None = None,
        set: Settings | None = None,
        do: Settings | None = None,
        intervention: str | None = None,
        replicates: Number | None = None,
        replicate: int | str | range | None = None,
        scenario: Names | None = None,
        all_scenarios: bool = False,
        shape: str | None = None,
        id: bool | None = None,
        target_event: str | None = None,
        keep_only_first: bool | None = None,
        remove_not_at_risk: bool | None = None,
        overlap: bool | None = None,
        origin: int | None = None,
        times: Numbers | None = None,
        follow_up: bool | None = None,
        baseline_row: bool | None = None,
        where: str | None = None,
        sample: Settings | None = None,
        drop: Names | None = None,
        rename: Mapping[str, str] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        engine: str | None = None,
        quantiles: str | None = None,
        quiet: bool = False,
    ) -> pd.DataFrame:
        """Simulate, and return a pandas DataFrame. An option that is left out, or None, takes the spec's value.

        Example:
            >>> data = model.simulate(n=100, seed=1, set={"effect": 2})
            >>> list(data.columns), len(data), data.attrs["seed"]
            (['A', 'Y'], 100, 1)

        Args:
            n: The number of people. Like `max_t` and `replicates`, it may be an expression of params.
            max_t: The last step, or the end of follow-up in continuous time.
            seed: The same seed gives the same data. Without one, one is drawn and kept in `attrs["seed"]`.
            set: Other values for params, as for `with_params`.
            do: An intervention on nodes, as for the method `do`.
            intervention: The name of one of the spec's interventions.
            replicates: Stack this many datasets, which the column `.replicate` tells apart.
            replicate: Make only this dataset, or a range such as "11-20" or `range(11, 21)`.
            scenario: The name of one of the spec's scenarios, or a list of them.
            all_scenarios: Stack the data of all scenarios.
            shape: How time is laid out in rows: "final", "long", "wide" or "start_stop".
            id: Whether to give the column `.id`.
            target_event: The node that is the outcome of start-stop rows.
            keep_only_first: Drop everything after the target event's first onset.
            remove_not_at_risk: Drop the time in which the target event cannot begin.
            overlap: Give the (start, stop] rows that a Cox model needs.
            origin: With `overlap`, the time at which the first row starts: 0 or 1.
            times: The times to keep, in the long and wide shapes.
            follow_up: Add `.time`, the last followed time, to the final shape.
            baseline_row: Add the starting values as t = 0 to the long and wide shapes.
            where: Keep only those for whom this condition holds when follow-up ends.
            sample: Keep only cases and some controls for each, as in `{"cases": "Y > 2", "controls": 4}`.
            drop: Variables to leave out.
            rename: New names for columns.
            jobs: The number of local processes. By default a long run uses all cores.
            scheduler: The address of a Dask scheduler, whose workers then do the work.
            engine: "auto", "numpy", "native", or "step" for no short cuts. All give the same data.
            quantiles: "table" or "exact": how gamma, beta, t and chi-square are drawn. They agree to 12 digits.
            quiet: Accepted as the flag is. Either way, Python prints nothing but warnings.
        """
        run, heard = plan_run(self._program, run_options(locals())), HeldWarnings()
        frame = to_frame(make_table(run, heard))
        frame.attrs["seed"] = run.study.seed
        warn(heard.taken())
        return frame

    @hinting_at_keywords
    def table(
        self,
        *,
        n: Number | None = None,
        max_t: Number | None = None,
        seed: int | None = None,
        set: Settings | None = None,
        do: Settings | None = None,
        intervention: str | None = None,
        replicates: Number | None = None,
        replicate: int | str | range | None = None,
        scenario: Names | None = None,
        all_scenarios: bool = False,
        shape: str | None = None,
        id: bool | None = None,
        target_event: str | None = None,
        keep_only_first: bool | None = None,
        remove_not_at_risk: bool | None = None,
        overlap: bool | None = None,
        origin: int | None = None,
        times: Numbers | None = None,
        follow_up: bool | None = None,
        baseline_row: bool | None = None,
        where: str | None = None,
        sample: Settings | None = None,
        drop: Names | None = None,
        rename: Mapping[str, str] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        engine: str | None = None,
        quantiles: str | None = None,
        quiet: bool = False,
    ) -> pa.Table:
        """Simulate, and return a pyarrow Table. The options are those of `simulate`.

        The table's provenance is in its schema's metadata, as JSON under `simdag`.

        Example:
            >>> model.table(n=100, seed=1, replicates=3).column_names
            ['.replicate', 'A', 'Y']
        """
        run, heard = plan_run(self._program, run_options(locals())), HeldWarnings()
        table = make_table(run, heard)
        warn(heard.taken())
        return table

    @hinting_at_keywords
    def replicates(
        self,
        replicates: Number | None = None,
        *,
        n: Number | None = None,
        max_t: Number | None = None,
        seed: int | None = None,
        set: Settings | None = None,
        do: Settings | None = None,
        intervention: str | None = None,
        replicate: int | str | range | None = None,
        scenario: Names | None = None,
        all_scenarios: bool = False,
        shape: str | None = None,
        id: bool | None = None,
        target_event: str | None = None,
        keep_only_first: bool | None = None,
        remove_not_at_risk: bool | None = None,
        overlap: bool | None = None,
        origin: int | None = None,
        times: Numbers | None = None,
        follow_up: bool | None = None,
        baseline_row: bool | None = None,
        where: str | None = None,
        sample: Settings | None = None,
        drop: Names | None = None,
        rename: Mapping[str, str] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        engine: str | None = None,
        quantiles: str | None = None,
        quiet: bool = False,
    ) -> Iterator[pd.DataFrame]:
        """A DataFrame for each scenario and replicate, made as it is needed. The options are those of `simulate`.

        A frame's `attrs` hold the `seed`, its `replicate`, its `scenario`, and the `params` that it was made with.

        Example:
            >>> for data in model.replicates(2, n=100, seed=1, all_scenarios=True):
            ...     print(data.attrs["params"], data.attrs["replicate"], len(data))
            {'effect': 0} 1 100
            {'effect': 0} 2 100
            {'effect': 0.5} 1 100
            {'effect': 0.5} 2 100
        """
        return replicate_frames.frames_of(plan_run(self._program, run_options(locals()), stacked=True))

    @hinting_at_keywords
    def write(
        self,
        out: FilePath,
        *,
        format: str | None = None,
        resume: bool = False,
        n: Number | None = None,
        max_t: Number | None = None,
        seed: int | None = None,
        set: Settings | None = None,
        do: Settings | None = None,
        intervention: str | None = None,
        replicates: Number | None = None,
        replicate: int | str | range | None = None,
        scenario: Names | None = None,
        all_scenarios: bool = False,
        shape: str | None = None,
        id: bool | None = None,
        target_event: str | None = None,
        keep_only_first: bool | None = None,
        remove_not_at_risk: bool | None = None,
        overlap: bool | None = None,
        origin: int | None = None,
        times: Numbers | None = None,
        follow_up: bool | None = None,
        baseline_row: bool | None = None,
        where: str | None = None,
        sample: Settings | None = None,
        drop: Names | None = None,
        rename: Mapping[str, str] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        engine: str | None = None,
        quantiles: str | None = None,
        quiet: bool = False,
    ) -> None:
        """Simulate into a file or a folder, holding only a part of the data at a time.

        Example:
            >>> model.write("trial.parquet", n=100, seed=1)
            >>> model.write("datasets/", n=100, seed=1, replicates=3, format="csv")

        Args:
            out: A file such as x.parquet, x.csv or x.arrow, or a folder, which gets a file for each replicate.
            format: The format of a folder's files. The default is "parquet".
            resume: Make only the files that the folder lacks, or that are damaged.

        The other options are those of `simulate`.
        """
        options = run_options(locals(), without=("out", "format", "resume"))
        destination, heard = destination_of(out, format, resume=resume), HeldWarnings()
        run = plan_run(self._program, options, stacked=destination.kind == "folder")
        deliver(run, destination, heard, resume=resume)
        warn(heard.taken())

    def network_edges(
        self,
        *,
        n: Number | None = None,
        max_t: Number | None = None,
        seed: int | None = None,
        replicate: int = 1,
        network: str | None = None,
    ) -> pd.DataFrame:
        """Who is linked to whom, by `.id`, in the spec's networks.

        Example:
            >>> friends = simdag_cli.load({
            ...     "networks": [{"name": "friends", "type": "erdos_renyi", "p": 1}],
            ...     "nodes": [{"name": "age", "type": "rnorm"}],
            ... })
            >>> len(friends.network_edges(n=4, seed=1))
            6

        Args:
            n, max_t, seed, replicate: Those of the run that the edges belong to.
            network: The name of one network. The default is all.
        """
        from simdag_cli.study.edges import edge_table

        return to_frame(edge_table(with_overrides(self._program, overrides_of(n, max_t)), seed, replicate, network))

    # In the overloads of `effect`, `calibrate` and `power`, text gives `Any`: it may stand for one case or several.
    @overload
    def effect(
        self,
        of: str,
        *,
        at: float | None = None,
        scenario: None = None,
        all_scenarios: Literal[False] = False,
        **options: Unpack[EffectKeywords],
    ) -> effects.Effect: ...
    @overload
    def effect(
        self,
        of: str,
        *,
        at: Number | None = None,
        scenario: str | None = None,
        all_scenarios: Literal[False] = False,
        **options: Unpack[EffectKeywords],
    ) -> Any: ...
    @overload
    def effect(
        self,
        of: str,
        *,
        at: Numbers | None = None,
        scenario: Names | None = None,
        all_scenarios: bool = False,
        **options: Unpack[EffectKeywords],
    ) -> display.ResultList[effects.Effect]: ...
    def effect(
        self,
        of: str,
        *,
        do: Arm | None = None,
        vs: Arm | None = None,
        where: str | None = None,
        at: Numbers | None = None,
        censoring: bool | None = None,
        out: FilePath | None = None,
        n: Number | None = None,
        max_t: Number | None = None,
        replicates: Number | None = None,
        seed: int | None = None,
        scenario: Names | None = None,
        all_scenarios: bool = False,
    ) -> effects.Effect | display.ResultList[effects.Effect]:
        """The true value of an estimand, or its contrast between two interventions, from a very large simulation.

        With a list of times or of scenarios, or with `all_scenarios`, the result is a list.

        Example:
            >>> effect = model.effect("mean(Y)", do={"A": 1}, vs={"A": 0}, n=10_000, seed=1)
            >>> round(effect.difference, 2)
            0.5

        Args:
            of: An expression of aggregates over the final state, such as "mean(Y)".
            do, vs: The intervention, and the one to compare it with. Each is a dict of nodes and values, the name
                of one of the spec's interventions, or "none".
            where: Only people who meet this condition when nothing is intervened on.
            at: The time at which the estimand is taken, or several for a curve.
            censoring: False switches the censoring of survival nodes off.
            out: Also write the result to this .csv, .parquet or .json file.
            n: The number of people. The default is large, unless n is part of the model.
            replicates: The number of datasets, which matters where people are not independent.
            scenario, all_scenarios: The scenarios to answer for. The default is the model as it stands.
            max_t, seed: As for `simulate`.
        """
        choice = questions.WorldChoice(self._program, n, max_t, replicates, scenario, all_scenarios, self._progress)
        return effects.find_effects(
            choice, of, do=do, vs=vs, where=where, at=at, censoring=censoring, seed=seed, out=out
        )

    @overload
    def calibrate(
        self, *, scenario: None = None, all_scenarios: Literal[False] = False, **options: Unpack[CalibrateKeywords]
    ) -> effects.Calibration: ...
    @overload
    def calibrate(
        self,
        *,
        scenario: str | None = None,
        all_scenarios: Literal[False] = False,
        **options: Unpack[CalibrateKeywords],
    ) -> Any: ...
    @overload
    def calibrate(
        self, *, scenario: Names | None = None, all_scenarios: bool = False, **options: Unpack[CalibrateKeywords]
    ) -> display.ResultList[effects.Calibration]: ...
    def calibrate(
        self,
        *,
        out: FilePath | None = None,
        n: Number | None = None,
        max_t: Number | None = None,
        replicates: Number | None = None,
        seed: int | None = None,
        scenario: Names | None = None,
        all_scenarios: bool = False,
    ) -> effects.Calibration | display.ResultList[effects.Calibration]:
        """Solve the params of the spec's `calibrate` section, so that each target is reached.

        With a list of scenarios, or with `all_scenarios`, the result is a list.

        Example:
            >>> solution = model.calibrate(n=100_000, seed=1)
            >>> calibrated = model.with_params(**solution.params)
            >>> round(calibrated.params["effect"], 1)
            2.0

        Args:
            out: Also write the spec, with the solution, to this file.
            n, max_t, replicates, seed, scenario, all_scenarios: As for `effect`.
        """
        choice = questions.WorldChoice(self._program, n, max_t, replicates, scenario, all_scenarios, self._progress)
        return effects.solve_calibration(choice, seed, out)

    def study(
        self,
        replicates: Number | None = None,
        *,
        methods: Methods | None = None,
        out: FilePath | None = None,
        resume: bool = True,
        replicate: int | str | range | None = None,
        scenario: Names | None = None,
        all_scenarios: bool = False,
        n: Number | None = None,
        max_t: Number | None = None,
        seed: int | None = None,
        set: Settings | None = None,
        do: Settings | None = None,
        intervention: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> studies.StudyResults:
        """Apply methods to many simulated datasets, and measure how they perform, as `simdag study` does.

        Example:
            >>> def medians(data):
            ...     return {"estimate": data.Y[data.A].median() - data.Y[~data.A].median()}
            >>> results = model.study(20, methods=["t_test", medians], n=100, seed=1)
            >>> len(results.estimates)  # 2 scenarios, 20 replicates and 2 methods
            80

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
        options, heard = run_options(locals(), without=("methods", "out", "resume")), HeldWarnings()
        results = studies.run_study(self._program, options, methods, out, heard, resume=resume)
        warn(heard.taken())
        return results

    @overload
    def power(
        self,
        method: Methods | None = None,
        *,
        scenario: None = None,
        all_scenarios: Literal[False] = False,
        **options: Unpack[PowerKeywords],
    ) -> studies.Power: ...
    @overload
    def power(
        self,
        method: Methods | None = None,
        *,
        scenario: str | None = None,
        all_scenarios: Literal[False] = False,
        **options: Unpack[PowerKeywords],
    ) -> Any: ...
    @overload
    def power(
        self,
        method: Methods | None = None,
        *,
        scenario: Names | None = None,
        all_scenarios: bool = False,
        **options: Unpack[PowerKeywords],
    ) -> display.ResultList[studies.Power]: ...
    def power(
        self,
        method: Methods | None = None,
        *,
        power: float = 0.8,
        vary: str = "n",
        estimand: str | None = None,
        precision: float = 0.05,
        min: float | None = None,
        max: float | None = None,
        scenario: Names | None = None,
        all_scenarios: bool = False,
        n: Number | None = None,
        max_t: Number | None = None,
        seed: int | None = None,
        set: Settings | None = None,
        do: Settings | None = None,
        intervention: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> studies.Power | display.ResultList[studies.Power]:
        """Find the sample size, or the value of a param, that gives a method a power, as `simdag power` does.

        With several scenarios the result is a list. Raises `SimdagError` if the power cannot be reached.

        Example:
            >>> answer = model.power("t_test", power=0.8, precision=0.3, seed=1)
            >>> answer.lower < 128 < answer.upper  # the textbook's 64 in each arm
            True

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

        question = PowerQuestion(method, power, vary, estimand, precision, min, max)
        options = {
            "n": n, "max_t": max_t, "seed": seed, "set": set, "do": do, "intervention": intervention,
            "jobs": jobs, "scheduler": scheduler,
        }  # fmt: skip
        heard = HeldWarnings()
        answer = studies.run_power(self._program, question, options, scenario, all_scenarios, heard)
        warn(heard.taken())
        return answer

    def equations(self, format: str = "text") -> str:
        """The structural equations, in the `format` "text", "markdown" or "latex".

        Example:
            >>> "A ~ Bernoulli(0.5)" in model.equations()
            True
        """
        return views.equations(self._program.plan, format)

    def matrix(self) -> pd.DataFrame:
        """The adjacency matrix: 1 where the column's node reads the row's, at any lag.

        Example:
            >>> model.matrix()
               A  Y
            A  0  1
            Y  0  0
        """
        return views.matrix(self._program.plan)

    def edges(self) -> pd.DataFrame:
        """The arrows of the DAG. `lag` is the number of time steps that an arrow spans.

        Example:
            >>> model.edges()
              from to  lag
            0    A  Y    0
        """
        return views.edges(self._program.plan)

    @overload
    def plot(self, out: None = None, *, unroll: int | None = None, title: str = "") -> figure.Figure: ...
    @overload
    def plot(self, out: FilePath, *, unroll: int | None = None, title: str = "") -> None: ...
    def plot(self, out: FilePath | None = None, *, unroll: int | None = None, title: str = "") -> figure.Figure | None:
        """Draw the DAG, and return it as a matplotlib figure or write it to a file. This needs the `plot` extra.

        Example:
            >>> model.plot("dag.svg")
            >>> figure = model.plot(title="A trial")
            >>> figure.savefig("dag.png", dpi=600)

        Args:
            out: An .svg, .png or .pdf file. With one, nothing is returned.
            unroll: Show this many time slices, with a copy of each time-varying node in each.
            title: A title above the picture.
        """
        return views.plot(self._program.plan, None if out is None else Path(out), unroll, title)

    def report(
        self,
        out: FilePath,
        *,
        n: Number | None = None,
        max_t: Number | None = None,
        seed: int | None = None,
        scenario: str | None = None,
    ) -> int:
        """Simulate one dataset, and describe it and the model on a web page. Returns the seed.

        Example:
            >>> model.report("report.html", n=200, seed=1)
            1

        Args:
            out: An .html file.
            n: The number of people. The default is the spec's, or else 1,000.
            max_t, seed, scenario: As for `simulate`.
        """
        return views.write_report(self._program, Path(out), n, max_t, seed, scenario)

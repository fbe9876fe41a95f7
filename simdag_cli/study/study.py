"""A study: one spec under a run's options, in some scenarios and replicates. It can be sent to another process."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa

from simdag_cli.compiler.plan import Plan
from simdag_cli.compiler.program import Program, compile_program, raise_errors, with_overrides
from simdag_cli.compiler.scenarios import Scenario, select_scenarios
from simdag_cli.engine.options import DEFAULT_ENGINE, EngineOptions
from simdag_cli.errors import Diagnostic, RunFault, SpecError
from simdag_cli.option_names import names_flags, naming_flags
from simdag_cli.output.provenance import Contents, Record, study_record
from simdag_cli.output.shapes import Shaper
from simdag_cli.spec.source import Source, source_of
from simdag_cli.study.corrections import correction_names
from simdag_cli.study.cost_estimate import CostEstimate, estimate_cost
from simdag_cli.study.job import Job, RunStats
from simdag_cli.study.options import changes_of, overrides_of

# Each row group repeats its whole dictionary, so sharing one does not pay with very many scenarios.
_MOST_SHARED_LEVELS = 256


class WorkUnit(NamedTuple):
    """Some people in some replicates of one scenario, which is given by its index in the study."""

    scenario: int
    replicates: range
    ids: range

    @property
    def size(self) -> int:
        """The number of people, over all its replicates."""
        return len(self.replicates) * len(self.ids)


class Study:
    """All that decides a run's data: a spec, its overrides, a seed, and which scenarios and replicates to make.

    Making one compiles every scenario, and raises `SpecError` with all their faults. `options` are the overrides as
    provenance records them. `compiled` is a program with the same changes, if one is at hand. A study without
    scenarios has one that is None. `replicate_counts` has the `replicates` that the spec gives each scenario.
    Scenarios that are `kept_apart` never share a table, so they need neither the same columns nor any that name them.
    """

    schema: pa.Schema

    def __init__(
        self,
        source: Source,
        options: Mapping[str, Any],
        seed: int,
        contents: Contents,
        *,
        engine: EngineOptions = DEFAULT_ENGINE,
        compiled: Program | None = None,
        kept_apart: bool = False,
    ) -> None:
        self._shares_table = contents.stacked and not kept_apart
        self.options, self.seed, self.contents, self.engine = options, seed, contents, engine
        self._names_flags = names_flags()  # a worker cannot tell whether a command started it
        self.costs: list[CostEstimate] = []
        self.warnings: list[Diagnostic] = []
        self.replicate_counts: list[int | None] = []
        self.levels: dict[str, dict[str, None]] = {}
        self._open(source, compiled)
        self._compile_all()

    def _open(self, source: Source, compiled: Program | None) -> None:
        self.source, self._compiled = source, compiled
        self.scenarios: list[Scenario | None] = [*select_scenarios(source, self.contents.scenarios, False)] or [None]
        self._latest: tuple[int, Program] | None = None

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key not in ("_compiled", "_latest", "scenarios")}
        return {**state, "source": (self.source.document, self.source.folder, self.source.attachments)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        document, folder, attachments = state["source"]
        # Whoever sent the study has allowed its plugins.
        self._open(source_of(document, folder, [], allow_plugins=True, attachments=attachments), None)

    def program(self, index: int) -> Program:
        """The program of one scenario. Only the latest is kept, since work goes through them in order."""
        if self._latest is None or self._latest[0] != index:
            self._latest = index, self._compile(self.scenarios[index])
        return self._latest[1]

    def plans(self) -> Iterator[Plan]:
        """The plan of each scenario, compiled as it is taken."""
        return (self.program(index).plan for index in range(len(self.scenarios)))

    def _compile(self, scenario: Scenario | None) -> Program:
        options = self.options
        overrides = overrides_of(options.get("n"), options.get("max_t"), **options.get("output", {}))
        if self._compiled and not scenario:
            return with_overrides(self._compiled, overrides)
        changes = changes_of(options.get("set"), options.get("do"), options.get("intervention"))
        if scenario:
            changes = scenario.changes(changes)
            overrides = replace(overrides, n=scenario.n or overrides.n, max_t=scenario.max_t or overrides.max_t)
        return compile_program(self.source, changes, overrides)

    def _compile_all(self) -> None:
        faults: dict[Diagnostic, list[int]] = {}
        warnings: dict[Diagnostic, None] = {}
        for index in range(len(self.scenarios)):
            try:
                program = self.program(index)
                self._note_scenario(index, program)
            except SpecError as error:
                for diagnostic in error.diagnostics:
                    faults.setdefault(diagnostic, []).append(index)
                continue
            self.replicate_counts.append(program.replicates)
            warnings |= dict.fromkeys(program.warnings)
        raise_errors(
            found if len(where) == len(self.scenarios) else self.in_scenario(found, where[0])
            for found, where in faults.items()
        )
        self.warnings = list(warnings)

    def _note_scenario(self, index: int, program: Program) -> None:
        schema = Shaper(program.plan, program.layout, program.max_t, stacked=self.contents.stacked).schema
        if (scenario := self.scenarios[index]) and self._shares_table:
            from simdag_cli.study.scenario_columns import ScenarioColumns, scenario_values

            values = scenario_values(scenario, program)
            schema = ScenarioColumns(values, program, schema, {}).schema
            for key, value in values.items():
                if isinstance(value, str):
                    self.levels.setdefault(key, {})[value] = None
        if not self.costs:
            self.schema = schema
        elif self._shares_table and not schema.equals(self.schema):
            from simdag_cli.study.faults import unlike_columns

            raise unlike_columns(columns_of(self.schema), columns_of(schema), "the first scenario", "this one")
        self.costs.append(estimate_cost(program, schema, self.engine))

    def in_scenario(self, diagnostic: Diagnostic, index: int) -> Diagnostic:
        """The diagnostic with the name of a scenario, if the study has any."""
        scenario = self.scenarios[index]
        return (
            replace(diagnostic, message=f"{diagnostic.message} (scenario `{scenario.name}`)")
            if scenario
            else diagnostic
        )

    def pieces(self) -> list[WorkUnit]:
        """The whole study, a piece for each scenario."""
        replicates, people = self.contents.replicates, self.contents.people
        return [WorkUnit(index, replicates, people or range(1, one.n + 1)) for index, one in enumerate(self.costs)]

    def batches(
        self, piece: WorkUnit, stats: RunStats, advance: Callable[[int], object] = lambda people: None
    ) -> Iterator[pa.RecordBatch]:
        """Simulates a piece, and gives its rows. `stats` is brought up to date when the last batch has been taken."""
        scenario, job = self.scenarios[piece.scenario], self._job(piece)
        try:
            if scenario and self._shares_table:
                from simdag_cli.study.scenario_columns import ScenarioColumns, scenario_values

                levels = {key: list(texts) for key, texts in self.levels.items() if len(texts) <= _MOST_SHARED_LEVELS}
                columns = ScenarioColumns(
                    scenario_values(scenario, job.program), job.program, job.shaper.schema, levels
                )
                yield from map(columns.added_to, job.batches(advance))
            else:
                yield from job.batches(advance)
        except SpecError as error:
            from simdag_cli.study.faults import named_fault

            replicate = error.replicate if isinstance(error, RunFault) else self._first_to_fail(piece)
            if scenario is None and self.contents.replicates == range(1, 2):
                raise
            with naming_flags(self._names_flags):
                named = named_fault(error, self.source, self.keywords_of(piece.scenario, replicate))
            raise named from error.__cause__
        stats.merge(job.stats)

    def keywords_of(self, index: int, replicate: int) -> dict[str, Any]:
        """The keywords of the run that makes one replicate of one scenario."""
        scenario = self.scenarios[index]
        which = {"seed": self.seed, "replicate": replicate, **({"scenario": scenario.name} if scenario else {})}
        overrides = {key: value for key, value in self.options.items() if key != "output"}
        return {**overrides, **self.options.get("output", {}), **which, **self.engine.keywords()}

    def _job(self, piece: WorkUnit) -> Job:
        scenario = self.scenarios[piece.scenario]
        return Job(
            self.program(piece.scenario), self.seed, piece.replicates, ids=piece.ids,
            salt=scenario.salt if scenario else "", stacked=self.contents.stacked, engine=self.engine,
        )  # fmt: skip

    def _first_to_fail(self, piece: WorkUnit) -> int:
        """The first replicate of a piece that fails, for a fault that does not know its own."""
        for replicate in piece.replicates[:-1]:
            try:
                for _ in self._job(piece._replace(replicates=range(replicate, replicate + 1))).batches():
                    pass
            except SpecError:
                return replicate
        return piece.replicates[-1]

    def record(self) -> Record:
        """The provenance of a dataset that holds this whole study."""
        shared = study_record(self.source, self.options, self.seed, correction_names(), self.engine)
        return {**shared, "contents": self.contents.recorded()}


def columns_of(schema: pa.Schema) -> dict[str, str]:
    """Each column's name and kind, as a manifest holds them."""
    words = {pa.bool_(): "boolean", pa.int64(): "integer", pa.float64(): "number"}
    return {field.name: words.get(field.type, "label") for field in schema}

"""What `simdag study` and `simdag power` share with `Model.study` and `Model.power`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd

from simdag_cli.analysis.conduct import conduct
from simdag_cli.analysis.folder.joining import study_folder
from simdag_cli.analysis.methods.method import Choice
from simdag_cli.analysis.planning import plan_analysis
from simdag_cli.analysis.power.finding import PowerEstimate, PowerQuestion, check_question, find_power
from simdag_cli.api.display import Printable, ResultList, TabularResult, table_html
from simdag_cli.api.keywords import Names
from simdag_cli.api.questions import is_list, scenario_names
from simdag_cli.compiler.program import Program, raise_errors
from simdag_cli.compiler.scenarios import select_scenarios
from simdag_cli.describe.answer_tables import NotedTable, power_table
from simdag_cli.describe.performance_tables import ERRORS_NOTE, main_table, terminal_text
from simdag_cli.describe.study_report.contents import study_files
from simdag_cli.errors import Diagnostic, Location
from simdag_cli.spec.source import Source
from simdag_cli.study.options import as_written, choose_seed, overruled
from simdag_cli.study.parallel.execution import Observer
from simdag_cli.study.planning import gathered, plan_run


@dataclass(frozen=True, eq=False)
class StudyResults(Printable):
    """What a study found, from `Model.study`. `print` shows its main measures.

    Attributes:
        estimates: A DataFrame with a row for each scenario, replicate, method and estimand.
        performance: A DataFrame with a row for each scenario, method, estimand and measure.
        seed: The study's seed.
        folder: Where the results were written, if anywhere.
    """

    estimates: pd.DataFrame = field(repr=False)
    performance: pd.DataFrame = field(repr=False)
    seed: int
    folder: Path | None

    def __str__(self) -> str:
        return terminal_text(self.performance)

    def _repr_html_(self) -> str:
        return table_html(NotedTable(main_table(self.performance), f"{ERRORS_NOTE} The seed is {self.seed}."))


class Power(PowerEstimate, TabularResult):
    """The sample size, or the value of a param, that gives a power, from `Model.power`. `print` shows it as a table.

    Attributes:
        vary, value: What was solved for, and the solution.
        lower, upper: A 95% interval for the solution, which shows its Monte Carlo error.
        power, power_se: The estimated power at the solution, and its Monte Carlo standard error.
        replicates, failures: How many datasets the search made, and on how many the method failed.
        scenario, method, seed: What the search was run with.
    """

    @classmethod
    def _table(cls, results: Sequence[Self], *, is_alone: bool) -> NotedTable:
        return power_table(results)


def run_study(
    model: Source | Program,
    keywords: Mapping[str, Any],
    methods: Choice | None,
    out: str | PathLike[str] | None,
    observer: Observer,
    *,
    resume: bool,
    faults: Sequence[Diagnostic] = (),
) -> StudyResults:
    """Runs a study for the Python interface.

    `keywords` are those of a run. `faults` are raised together with those found here.
    """
    spec = (model if isinstance(model, Source) else model.plan.source).spec
    found, folder = list(faults), None
    with gathered(found):
        folder = None if out is None else study_folder(out)
    if keywords["replicates"] is None and keywords["replicate"] is None and spec.run.replicates is None:
        hint = "give it here, or add `run: {replicates: 1000}` to the spec"
        found.append(Diagnostic("the number of replicates is not set", Location("--replicates"), hint))
    if keywords["scenario"] is None and spec.scenarios is not None:
        keywords = {**keywords, "all_scenarios": True}
    run = plan_run(model, keywords, found, stacked=True, kept_apart=True)
    collected = conduct(plan_analysis(run, methods), folder, observer, study_files, resume=resume)
    for warning in collected.warnings:
        observer.warn(warning)
    return StudyResults(collected.estimates, collected.performance, run.study.seed, folder)


def run_power(
    program: Program,
    question: PowerQuestion,
    keywords: Mapping[str, Any],
    scenario: Names | None,
    all_scenarios: bool,
    observer: Observer,
) -> Power | ResultList[Power]:
    """The answer in each scenario that was asked for: a list, unless that is one or none."""
    source = program.plan.source
    check_question(question, program)
    scenarios = select_scenarios(source, scenario_names(scenario), all_scenarios)
    given = {key: value for key, value in keywords.items() if value is not None}
    raise_errors(overruled(scenarios, as_written(program.plan.changes) | given, source))
    given["seed"] = choose_seed(source, given.get("seed")).value
    estimates = (find_power(program, one, question, given, observer) for one in (scenarios or (None,)))
    answers = ResultList(Power(**vars(estimate)) for estimate in estimates)
    return answers if is_list(scenario) or all_scenarios or len(answers) > 1 else answers[0]

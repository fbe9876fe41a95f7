"""A run together with the methods that are to be applied to it, all checked before anything is simulated."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simdag_cli.analysis.checks import analysis_faults
from simdag_cli.analysis.methods.method import (
    Choice,
    GivenFunction,
    Method,
    analysis_of,
    chosen_methods,
    refuse_untrusted,
    spec_methods,
)
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.option_names import worded
from simdag_cli.spec.analysis import MethodEstimand
from simdag_cli.study.capacity import check_table
from simdag_cli.study.planning import Run


class AnalysisRun(NamedTuple):
    """A run, with the methods for its datasets.

    `methods` are the spec's, and then any that were given as functions. The `chosen` are to be
    applied.
    """

    run: Run
    methods: Mapping[str, Method]
    chosen: Sequence[str]


def plan_analysis(
    run: Run, choice: Choice | None, *, with_estimands: bool = True, keyword: str = "methods"
) -> AnalysisRun:
    """Checks the analysis in each of the run's scenarios. Raises `SpecError` with all its faults.

    `keyword` is the one that gave the `choice` in Python.
    """
    study, found = run.study, list[Diagnostic]()
    known = spec_methods(study.source, found)
    raise_errors(found)
    chosen = chosen_methods(study.source, known, choice, Location(worded(command="--method", python=keyword)))
    estimands = analysis_of(study.source).estimands.values() if with_estimands else ()
    needed = {*chosen, *(one.method for one in estimands if isinstance(one, MethodEstimand))}

    scenarios_with: dict[Diagnostic, list[int]] = {}
    for index in range(len(study.scenarios)):
        output = study.options.get("output", {})
        for one in dict.fromkeys(analysis_faults(study.program(index), output, needed, with_estimands=with_estimands)):
            scenarios_with.setdefault(one, []).append(index)
    raise_errors(
        one if len(where) == len(study.scenarios) else study.in_scenario(one, where[0])
        for one, where in scenarios_with.items()
    )
    refuse_untrusted(study.source, (method for name, method in known.items() if name in needed))
    if run.scheduler is None:
        for piece in study.pieces():
            check_table(study, [piece._replace(replicates=piece.replicates[:1])])
    for method in chosen.values():
        if isinstance(method, GivenFunction) and method.obstacle:
            if run.scheduler or (run.jobs or 1) > 1:
                message = f"the function `{method.name}` cannot be sent to another process: {method.obstacle}"
                raise fault(message, Location("--scheduler" if run.scheduler else "--jobs"))
            run = run._replace(jobs=1)
    return AnalysisRun(run, known | chosen, list(chosen))

"""Checks the `analysis` section against a compiled model, without running any of the user's code."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from simdag_cli.analysis.methods.arguments import arguments_of
from simdag_cli.analysis.methods.method import analysis_of, spec_methods
from simdag_cli.analysis.methods.regressions import regression_of
from simdag_cli.analysis.true_values import effect_question, exact_value, huge_sample
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.program import Program
from simdag_cli.errors import Diagnostic, listing, suggest
from simdag_cli.places import Place
from simdag_cli.spec.analysis import Analysis, EffectEstimand, EstimandSpec, FunctionMethod, MethodEstimand
from simdag_cli.spec.source import Source
from simdag_cli.study.planning import gathered
from simdag_cli.truth.estimands import Comparison


def analysis_faults(
    program: Program, output: Mapping[str, Any], methods: Collection[str] | None = None, *, with_estimands: bool = True
) -> list[Diagnostic]:
    """The faults of the estimands and of these methods, by default all. `output` has a run's output options."""
    analysis, found = analysis_of(program.plan.source), list[Diagnostic]()
    for name, method in analysis.methods.items():
        if methods is not None and name not in methods:
            continue
        if with_estimands:
            found += _estimand_choice(name, analysis)
        with gathered(found):
            if isinstance(method, FunctionMethod):
                arguments_of(method, program.plan, found)
            elif program.max_t or program.layout.shape != "wide":  # or else the columns are not known
                regression_of(method, program)
    for estimand in analysis.estimands.values() if with_estimands else ():
        with gathered(found):
            _check_estimand(estimand, program, output, found)
    return found


def code_faults(source: Source) -> list[Diagnostic]:
    """The faults of the methods' files: one is missing, is not valid Python, or does not mention its function."""
    found: list[Diagnostic] = []
    spec_methods(source, found)
    return found


def _estimand_choice(name: str, analysis: Analysis) -> list[Diagnostic]:
    """The faults in a method's choice of estimand.

    A function may name its estimands in the table that it returns, but a regression cannot.
    """
    method = analysis.methods[name]
    if method.estimand is not None:
        return _unknown("estimand", method.estimand, analysis.estimands, method.place_of("estimand"))
    if len(analysis.estimands) > 1 and not isinstance(method, FunctionMethod):
        message = f"there are several estimands, so `{name}` must say which it estimates"
        hint = f"add `estimand`, with one of {listing(analysis.estimands)}"
        return [Diagnostic(message, method.place.location(key=True), hint)]
    return []


def _unknown(kind: str, name: str, known: Collection[str], place: Place) -> list[Diagnostic]:
    if name in known:
        return []
    hint = suggest(name, known) or (f"the {kind}s are {listing(known)}" if known else f"add it under `{kind}s`")
    return [Diagnostic(f"unknown {kind} `{name}`", place.location(), hint)]


def _check_estimand(
    estimand: EstimandSpec, program: Program, output: Mapping[str, Any], found: list[Diagnostic]
) -> None:
    plan = program.plan
    if isinstance(estimand, EffectEstimand):
        if estimand.vs is None:
            constant_context(plan.params, found).refuse(estimand, ("contrast",), "without `vs`")
        # A spec may leave `max_t` to a flag. Any will do for finding the faults of the estimand itself.
        is_endless = plan.td_nodes and not program.max_t and not estimand.at
        Comparison(*effect_question(estimand, replace(program, max_t=1) if is_endless else program))
    elif isinstance(estimand, MethodEstimand):
        found += _unknown("method", estimand.method, analysis_of(plan.source).methods, estimand.place_of("method"))
        huge_sample(estimand, program, output)
    else:
        exact_value(estimand, plan)

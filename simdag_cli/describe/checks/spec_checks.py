"""All that can be found wrong with a spec without running it."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, Program, compile_program
from simdag_cli.compiler.scenarios import Scenario, select_scenarios
from simdag_cli.compiler.solutions import all_solution_warnings, solution_warnings
from simdag_cli.compiler.used_params import params_read
from simdag_cli.describe.checks.na_reads import absent_values
from simdag_cli.errors import Diagnostic, SpecError
from simdag_cli.nodes.fields import Expression, VariableName
from simdag_cli.output.shapes import Shaper
from simdag_cli.spec.source import Source, load_source

_MOST_SCENARIOS = 200


def check_spec(path: Path, *, allow_plugins: bool = False) -> list[Diagnostic]:
    """Errors and warnings: of the spec as it stands and, if that compiles, of its interventions and scenarios."""
    try:
        source = load_source(path, allow_plugins=allow_plugins)
    except SpecError as error:
        return list(error.diagnostics)
    found = _diagnostics(source, Changes(), Overrides())
    if source.spec.analysis:
        from simdag_cli.analysis.checks import code_faults

        found += code_faults(source)
    if any(one.severity == "error" for one in found):
        return found
    # Variants share most of their faults. Each is shown once, under the first that has it.
    seen = {(one.location, one.severity) for one in found}
    for name, changes, overrides in _variants(source):
        fresh = [one for one in _diagnostics(source, changes, overrides) if (one.location, one.severity) not in seen]
        found += [replace(one, message=f"{one.message} (under {name})") for one in fresh]
        seen.update((one.location, one.severity) for one in fresh)
    return [*found, *_unused_params(source), *_of_calibration(source, Changes())]


def warnings_of(program: Program) -> list[Diagnostic]:
    """Those of one compiled program."""
    return [
        *program.warnings,
        *absent_values(program.plan),
        *_unused_params(program.plan.source),
        *_of_calibration(program.plan.source, program.plan.changes),
    ]


def _of_calibration(source: Source, changes: Changes) -> list[Diagnostic]:
    """Warns of stale solutions: that of the scenario which was chosen, or else all of them."""
    if not source.spec.calibrate:
        return []
    chosen = select_scenarios(source, [changes.scenario] if changes.scenario else [], False)
    of_scenario = chosen[0].params if chosen else {}
    options = {"set": {name: value.written for name, value in changes.params.items() if name not in of_scenario}}
    return solution_warnings(source, chosen, options) if chosen else all_solution_warnings(source, options)


def _diagnostics(source: Source, changes: Changes, overrides: Overrides) -> list[Diagnostic]:
    try:
        program = compile_program(source, changes, overrides, to_run=False)
        if program.max_t or not program.plan.td_nodes:
            Shaper(program.plan, program.layout, program.max_t)
    except SpecError as error:
        return list(error.diagnostics)
    return [*_analysis_faults(program), *program.warnings, *absent_values(program.plan)]


def _analysis_faults(program: Program) -> list[Diagnostic]:
    if program.plan.source.spec.analysis is None:
        return []
    from simdag_cli.analysis.checks import analysis_faults  # which is slow to import

    return list(dict.fromkeys(analysis_faults(program, {})))


def _variants(source: Source) -> Iterator[tuple[str, Changes, Overrides]]:
    for name in source.spec.interventions:
        yield f"the intervention `{name}`", Changes(intervention=Expression(name)), Overrides()
    for one in _distinct_scenarios(source)[:_MOST_SCENARIOS]:
        yield f"the scenario `{one.name}`", one.changes(Changes()), Overrides(one.n, one.max_t)


def _distinct_scenarios(source: Source) -> list[Scenario]:
    """First come those that bring a value not met before, key by key in turn, so that a few cover a large grid."""
    distinct: dict[frozenset[tuple[str, str]], Scenario] = {}
    bringing: dict[str, dict[str, frozenset[tuple[str, str]]]] = {}
    for scenario in select_scenarios(source, (), source.spec.scenarios is not None):
        values = {key: repr(value.written) for key, value in scenario.written.items()}
        identity = frozenset(values.items())
        distinct.setdefault(identity, scenario)
        for key, value in values.items():
            bringing.setdefault(key, {}).setdefault(value, identity)
    in_turn = chain.from_iterable(zip_longest(*(firsts.values() for firsts in bringing.values())))
    return [distinct[identity] for identity in dict.fromkeys([*filter(None, in_turn), *distinct])]


def _unused_params(source: Source) -> Iterator[Diagnostic]:
    """A param that only unused params read is unused too."""
    params = source.spec.params
    definitions = set(params.values())
    readers = [one for one in source.spec.expressions() if one not in definitions]
    if source.spec.analysis:  # a method's formula is no expression
        from simdag_cli.analysis.folder.fingerprints import names_within

        readers += [VariableName(name) for name in names_within(source.document.data["analysis"], params)]
    used = params_read(readers, params)
    for name in (name for name in params if name not in used):
        where = params[name].place.location(key=True)
        yield Diagnostic(f"the param `{name}` is never used", where, "setting it changes nothing", "warning")


def as_record(diagnostic: Diagnostic) -> dict[str, Any]:
    """A diagnostic as `check --json` gives it. What is not known is None."""
    where = asdict(diagnostic.location) if diagnostic.location else {}
    place = {key: where.get(key) or None for key in ("file", "line", "column", "path")}
    return {"severity": diagnostic.severity, "message": diagnostic.message, "hint": diagnostic.hint or None, **place}

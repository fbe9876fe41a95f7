"""The scenarios of a spec: checked against the rest of it, named, and applied to a run."""

import itertools
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from simdag_cli import limits
from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.params import constant_context, resolve_params
from simdag_cli.compiler.plan import Changes
from simdag_cli.errors import Diagnostic, Location, SpecError, fault, listing, suggest
from simdag_cli.expr.values import level_text
from simdag_cli.nodes.fields import Expression
from simdag_cli.option_names import option
from simdag_cli.samplers.parameter import POSITIVE_OR_INF, Range
from simdag_cli.spec.models import Spec
from simdag_cli.spec.optional import Scenarios
from simdag_cli.spec.source import Source

NO_INTERVENTION = "none"
_SIZES = {"n": Range("a whole number from 1", 1, math.inf, whole=True), "max_t": POSITIVE_OR_INF}
_RUN_KEYS = (*_SIZES, "intervention")


class Scenario(NamedTuple):
    """One setting of a study's params, size and intervention.

    `number` is its place among the spec's scenarios, from 1. `written` has all that it sets, by
    key.
    """

    name: str
    params: dict[str, Expression]
    n: Expression | None
    max_t: Expression | None
    intervention: Expression | None
    salt: str
    number: int
    written: Mapping[str, Expression]

    def changes(self, on_top: Changes) -> Changes:
        """The scenario's changes to the model, with others on top.

        A user's changes may not clash with its own, but the values that a calibration tries
        overrule them.
        """
        return Changes(
            {**self.params, **on_top.params}, on_top.intervention or self.intervention, on_top.do, scenario=self.name
        )


def check_scenarios(builder: Builder) -> None:
    """Adds any fault to `builder.names.diagnostics`."""
    builder.names.diagnostics += _faults_of(builder.source.spec)


def select_scenarios(source: Source, names: Sequence[str], everything: bool) -> list[Scenario]:
    """The scenarios that `--scenario` and `--all-scenarios` ask for, in the spec's order. Raises `SpecError`."""
    if not names and not everything:
        return []
    spec, flag = source.spec, Location("--scenario" if names else "--all-scenarios")
    if names and everything:
        raise fault(f"give either {option('scenario')} or {option('all_scenarios')}, not both", flag)
    if "scenarios" in source.document.data and (spec.scenarios is None or spec.scenarios.broken) and source.diagnostics:
        raise SpecError(source.diagnostics)
    if faults := _faults_of(spec):
        raise SpecError(faults)
    if spec.scenarios is None:
        raise fault("the spec has no `scenarios`", flag)
    known = dict(_written(spec.scenarios))
    matches = {name: [name] if name in known else _matching_cells(name, spec.scenarios) for name in names}
    if unknown := [name for name in names if not matches[name]]:
        hints = [_hint(name, known) for name in unknown]
        raise SpecError(
            [Diagnostic(f"unknown scenario `{name}`", flag, hint) for name, hint in zip(unknown, hints, strict=True)]
        )
    wanted = set(known if everything else itertools.chain.from_iterable(matches.values()))
    return [
        _scenario(spec, name, name if spec.scenarios.independent else "", number, written)
        for number, (name, written) in enumerate(known.items(), 1)
        if name in wanted
    ]


def _matching_cells(pattern: str, scenarios: Scenarios) -> list[str]:
    """The cells of the grid that have all the values of a pattern such as `effect=1,n=500`."""
    pairs = [part.partition("=") for part in re.split(r",(?=[^,=()]+=[^=])", pattern)]
    wanted = [(key.strip(), _meaning(value.strip())) for key, _, value in pairs]
    return [
        name
        for name, written in _cells(scenarios)
        if all(key in written and _meaning(setting_text(written[key])) == value for key, value in wanted)
    ]


def _meaning(word: str) -> str | float:
    """Equal for `1` and `1.0`, and for `true` and `TRUE`."""
    try:
        return float(word)
    except ValueError:
        return word.upper() if word in ("true", "false") else word


def cell_names(scenarios: Scenarios) -> set[str]:
    """The names of the scenarios that the grid makes."""
    return {name for name, _ in _cells(scenarios)}


def _hint(name: str, known: Collection[str]) -> str:
    """The names of a grid are all alike, so the closest of them would be a poor guess."""
    return ("" if "=" in name else suggest(name, known)) or f"there are {listing(known)}"


def _scenario(spec: Spec, name: str, salt: str, number: int, written: Mapping[str, Expression]) -> Scenario:
    params = {key: value for key, value in written.items() if key in spec.params}
    n, max_t, intervention = (None if key in params else written.get(key) for key in _RUN_KEYS)
    if intervention is not None and intervention.written not in spec.interventions:
        intervention = None
    return Scenario(name, params, n, max_t, intervention, salt, number, written)


def _written(scenarios: Scenarios) -> Iterator[tuple[str, dict[str, Expression]]]:
    """Names are for ever: recorded datasets refer to them, and independent scenarios are salted with them."""
    named = dict(scenarios.named)
    for name, written in _cells(scenarios):
        # A named scenario with the name of a cell of the grid adds values to that cell.
        yield name, {**written, **named.pop(name, {})}
    yield from named.items()


def _cells(scenarios: Scenarios) -> Iterator[tuple[str, dict[str, Expression]]]:
    for values in itertools.product(*scenarios.grid.values()) if scenarios.grid else ():
        written = dict(zip(scenarios.grid, values, strict=True))
        yield ",".join(f"{key}={setting_text(value)}" for key, value in written.items()), written


def setting_text(value: Expression) -> str:
    """A value that a scenario sets, as it stands in the scenario's name."""
    written = NO_INTERVENTION if value.written is None else value.written
    if not isinstance(written, str):
        return level_text(written)
    text = written.strip()
    return text[1:-1] if text[:1] in ("'", '"') and text.find(text[0], 1) == len(text) - 1 else text


def _faults_of(spec: Spec) -> list[Diagnostic]:
    scenarios = spec.scenarios
    if scenarios is None or scenarios.broken:
        return []
    if scenarios._faults is None:
        scenarios._faults = list(_check(spec, scenarios))
    return scenarios._faults


def _check(spec: Spec, scenarios: Scenarios) -> Iterator[Diagnostic]:
    grid, named = scenarios.place_of("grid"), scenarios.place_of("named")
    if not scenarios.grid and not scenarios.named:
        yield Diagnostic("`scenarios` needs a `grid` or some `named` ones", scenarios.place.location())
    for key, values in scenarios.grid.items():
        yield from _check_key(spec, key, grid.child(key).location(key=True))
        if not values:
            yield Diagnostic("this cannot be empty", grid.child(key).location())
        for value in values:
            yield from _check_value(spec, key, value)
    for name, written in scenarios.named.items():
        if not name.strip():
            yield Diagnostic("a scenario's name cannot be empty", named.child(name).location(key=True))
        for key, value in written.items():
            if key not in spec.params or key in _RUN_KEYS:
                yield from _check_key(spec, key, value.place.location(key=True))
            yield from _check_value(spec, key, value)
    count = bool(scenarios.grid) * math.prod(map(len, scenarios.grid.values())) + len(scenarios.named)
    if count > limits.SCENARIOS:
        shown = f"{count:,}" if count < 10**18 else "more than 10^18"
        yield Diagnostic(f"there are {shown} scenarios; the limit is {limits.SCENARIOS:,}", scenarios.place.location())
        return
    seen = set()
    for name, written in _cells(scenarios):
        if name in seen:
            yield Diagnostic(f"two scenarios are called `{name}`", grid.location(), "list each value once")
            return
        seen.add(name)
        for key, value in scenarios.named.get(name, {}).items():
            if key in written and setting_text(value) != setting_text(written[key]):
                yield Diagnostic(f"the grid's scenario `{name}` cannot have another `{key}`", value.place.location())


def _check_key(spec: Spec, key: str, where: Location) -> Iterator[Diagnostic]:
    if key in spec.params and key in _RUN_KEYS:
        # With `run: {n: n}` the two meanings are one.
        if getattr(getattr(spec.run, key, None), "written", None) != key:
            yield Diagnostic(f"`{key}` could mean the param or the run's `{key}`", where, "rename the param")
    elif key not in spec.params and key not in _RUN_KEYS:
        hint = suggest(key, [*spec.params, *_RUN_KEYS]) or "a scenario sets params, `n`, `max_t` and `intervention`"
        yield Diagnostic(f"`{key}` is not a param", where, hint)
    elif key == "max_t" and not spec.td_nodes:
        yield Diagnostic("`max_t` has no effect without `td_nodes`", where)


def _check_value(spec: Spec, key: str, value: Expression) -> list[Diagnostic]:
    found: list[Diagnostic] = []
    if key in spec.params:
        if not isinstance(value.written, int | float):
            resolve_params(spec.params, {key: value}, found)
    elif key in _SIZES:
        constant_context(resolve_params(spec.params, {}, []), found).constant(value, _SIZES[key])
    elif key == "intervention" and value.written not in (None, NO_INTERVENTION, *spec.interventions):
        hint = suggest(str(value.written), spec.interventions) or f"write `{NO_INTERVENTION}` for no intervention"
        found.append(Diagnostic(f"unknown intervention `{value.written}`", value.place.location(), hint))
    # The faults of the params themselves are reported elsewhere, unless `--set` mends them.
    return [one for one in found if one.location and one.location.path.startswith("scenarios")]

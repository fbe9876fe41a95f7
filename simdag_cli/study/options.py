"""Flags and keywords, read with the same models as a spec, so that they get the same checks."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, raise_errors
from simdag_cli.compiler.scenarios import Scenario
from simdag_cli.errors import Diagnostic, Location
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.fields import Expression, ParamValue
from simdag_cli.nodes.registry import read_nameless_node
from simdag_cli.places import NOWHERE, Document, Place, placed
from simdag_cli.spec.documents import plain_copy
from simdag_cli.spec.settings import OutputSettings
from simdag_cli.spec.source import Source

ONLY_KEYWORDS = ("id", "times", "drop", "rename", "where", "sample", "follow_up", "baseline_row")
_OF_A_SCENARIO = ("intervention", "n", "max_t")
# Few enough for the numbers of R and of JSON to hold a drawn seed exactly.
_SEED_BYTES = 6
SeedOrigin = Literal["given", "spec", "drawn"]


class _OptionPlaces(Place):
    """The places of a run's options, each named as its flag is."""

    def child(self, *parts: str | int) -> Place:
        if not parts:
            return self
        key = str(parts[0])
        return Place(Document(key if key in ONLY_KEYWORDS else f"--{key.replace('_', '-')}"), parts[1:])


OPTIONS: Place = _OptionPlaces(Document("options"))


def expression(value: Any, *path: str) -> Expression:
    """An option's value as an expression, whose faults are laid at the option that `path` names."""
    place = OPTIONS.child(*path)
    return Expression(plain_copy(value, place), place)


def whole(value: Any, key: str, least: int, found: list[Diagnostic]) -> int | None:
    """An option that is a plain whole number; None if it was not given, or is faulty."""
    if value is None:
        return None
    is_exact_float = isinstance(value, float) and value.is_integer() and value < 2**53
    if not isinstance(value, bool) and (is_exact_float or isinstance(value, int | np.integer)) and value >= least:
        return int(value)
    found.append(Diagnostic(f"expected a whole number from {least}, not `{value}`", Location(f"--{key}")))
    return None


class ChosenSeed(NamedTuple):
    """The seed of a run, and where it came from."""

    value: int
    origin: SeedOrigin


def choose_seed(source: Source, given: Any, faults: list[Diagnostic] | None = None) -> ChosenSeed:
    """The seed that was given, or else the spec's, or else one drawn at random.

    A faulty seed is added to `faults`. Without that list, it raises `SpecError`.
    """
    found = [] if faults is None else faults
    seed = whole(given, "seed", 0, found)
    if faults is None:
        raise_errors(found)
    if seed is not None:
        return ChosenSeed(seed, "given")
    if source.spec.run.seed is not None:
        return ChosenSeed(source.spec.run.seed, "spec")
    return ChosenSeed(int.from_bytes(os.urandom(_SEED_BYTES), "little"), "drawn")


def overrides_of(n: Any = None, max_t: Any = None, replicates: Any = None, **output: Any) -> Overrides:
    """The options that stand in for a spec's `run` and `output`.

    An option that is None was not given. The other keywords are the keys of a spec's `output`.
    """
    diagnostics: list[Diagnostic] = []
    given = {key: value for key, value in output.items() if value is not None}
    settings = OutputSettings.read(placed(plain_copy(given, OPTIONS), OPTIONS), diagnostics) if given else None
    sizes = {"n": n, "max_t": max_t, "replicates": replicates}
    n, max_t, replicates = (None if value is None else expression(value, key) for key, value in sizes.items())
    return Overrides(n, max_t, replicates, settings, tuple(diagnostics))


def params_of(values: Mapping[str, Any]) -> dict[str, Expression]:
    """The values of `--set`, as expressions."""
    given = {name: expression(value, "set", name) for name, value in values.items()}
    return {name: ParamValue(value.written, value.place) for name, value in given.items()}


def settings_of(
    values: Mapping[str, Any], diagnostics: list[Diagnostic], flag: str = "do"
) -> dict[str, Expression | Node]:
    """What an intervention sets each node to: a constant, an expression, or a dict that is another node."""
    data = plain_copy(values, OPTIONS.child(flag))
    place = Place(Document(f"--{flag}", data))
    return {
        name: read_nameless_node(value, diagnostics, is_replacement=True)
        if isinstance(value, dict)
        else Expression(value, place.child(name))
        for name, value in placed(data, place).items()
    }


def changes_of(
    set: Mapping[str, Any] | None = None, do: Mapping[str, Any] | None = None, intervention: str | None = None
) -> Changes:
    """What `--set`, `--do` and `--intervention` change in a spec.

    Raises `SpecError` for a replacement node that cannot be read. Other faults show when they are compiled.
    """
    diagnostics: list[Diagnostic] = []
    settings = settings_of(do or {}, diagnostics)
    raise_errors(diagnostics)
    named = None if intervention is None else expression(str(intervention), "intervention")
    return Changes(params_of(set or {}), named, settings)


def as_written(changes: Changes) -> dict[str, Any]:
    """The plain arguments from which `changes_of` makes these changes again."""
    written = {
        "set": {name: value.written for name, value in changes.params.items()},
        "do": {name: _written_setting(setting) for name, setting in changes.do.items()},
        "intervention": changes.intervention and changes.intervention.written,
    }
    return {key: value for key, value in written.items() if value}


def _written_setting(setting: Expression | Node) -> Any:
    return setting.written if isinstance(setting, Expression) else setting.place.written


def overruled(scenarios: Sequence[Scenario], options: Mapping[str, Any], source: Source) -> list[Diagnostic]:
    """An error for each option that a chosen scenario sets too.

    If a flag won, the scenario's name would mislead; if the scenario won, the flag would be ignored.
    """
    clashes: dict[tuple[str, ...], str] = {}
    for scenario in scenarios:
        set_nodes = source.spec.interventions.get(scenario.intervention.written, {}) if scenario.intervention else {}
        paths: list[tuple[str, ...]] = [(key,) for key in scenario.written if key in options and key in _OF_A_SCENARIO]
        paths += [("set", name) for name in options.get("set", ()) if name in scenario.params]
        paths += [("do", name) for name in options.get("do", ()) if name in set_nodes]
        clashes = dict.fromkeys(paths, scenario.name) | clashes
    hint = "leave this out, or choose scenarios that do not set it"
    return [
        Diagnostic(f"the scenario `{name}` sets `{path[-1]}` too", OPTIONS.child(*path).location(), hint)
        for path, name in clashes.items()
    ]


def input_files(source: Source) -> list[Path]:
    """The spec's own file, if it has one, and its data, plugins, edge lists and methods."""
    written = [*source.attachments.hashes, *(source.spec.analysis.files if source.spec.analysis else ())]
    named = [source.attachments.path_of(path, source.root) for path in written]
    return (
        named
        if source.document.file == NOWHERE.document.file
        else [source.root / Path(source.document.file).name, *named]
    )

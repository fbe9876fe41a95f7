"""Warns where the solutions of a spec's `calibrate` section are stale, missing or left over."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from simdag_cli.compiler.fingerprints import Fingerprints
from simdag_cli.compiler.scenarios import Scenario, cell_names, select_scenarios
from simdag_cli.errors import Diagnostic, Location, listing
from simdag_cli.option_names import worded
from simdag_cli.spec.design import SolvedFor
from simdag_cli.spec.source import Source

_MOST_NAMES = 20


def solution_warnings(
    source: Source, scenarios: Sequence[Scenario | None], options: Mapping[str, Any]
) -> list[Diagnostic]:
    """The warnings for simulating these scenarios, where None is the spec without one.

    `options` may hold the `set`, `n` and `max_t` of the run, as plain values. The spec must have compiled.
    """
    return list(_Solutions(source, options).warnings(scenarios))


def all_solution_warnings(source: Source, options: Mapping[str, Any]) -> list[Diagnostic]:
    """The warnings for all of a spec's scenarios, and for its `params` if those were solved."""
    spec = source.spec
    scenarios: list[Scenario | None] = [None] if spec.calibrated and spec.calibrated.params else []
    scenarios += select_scenarios(source, (), spec.scenarios is not None)
    return solution_warnings(source, scenarios, options)


class _Solutions:
    """The solutions that a spec holds, beside the model as it now is."""

    def __init__(self, source: Source, options: Mapping[str, Any]) -> None:
        self._spec, self._options = source.spec, options
        self._fingerprints = Fingerprints(source.document.data, source.attachments.hashes)
        self._params = [target.param for target in self._spec.calibrate]
        self._record = self._spec.calibrated or SolvedFor.model_construct()
        self._of_scenarios = {**self._record.grid, **self._record.named}
        scenarios = self._spec.scenarios
        named = scenarios.named if scenarios else {}
        self._with_values = {name for name, values in named.items() if values.keys() >= set(self._params)}
        # Without a record, a solved cell is known by a name that begins with the grid's first key.
        starts = tuple(f"{key}=" for key in scenarios.grid)[:1] if scenarios else ()
        unrecorded = {name for name in self._with_values - self._of_scenarios.keys() if name.startswith(starts)}
        self._solved_cells = self._record.grid.keys() | (set() if self._record.grid else unrecorded)
        self._cells = cell_names(scenarios) if scenarios else set()

    def warnings(self, scenarios: Sequence[Scenario | None]) -> Iterator[Diagnostic]:
        if self._options.get("set", {}).keys() >= set(self._params):
            return
        named = [one for one in scenarios if one]
        left_over = [one.name for one in named if one.name in self._solved_cells - self._cells]
        current = [one for one in named if one.name not in left_over]
        recorded = [one for one in current if one.name in self._of_scenarios and one.name in self._with_values]
        stale = [one for one in recorded if not self._holds(self._of_scenarios[one.name], one, self._options)]
        # These take the values under `params`, which may or may not have been solved for them.
        borrowing: list[Scenario | None] = [one for one in scenarios if not one or not self._sets_params(one)]
        own = self._record.params
        if own:
            unsolved = [one for one in borrowing if not self._holds(own, one, self._options, is_own=False)]
            if unsolved and not self._holds(own, None, self._options):
                yield self._stale([], is_edited=not self._holds(own, None, {}))
                unsolved = []
        else:
            unsolved = borrowing if self._of_scenarios else [one for one in borrowing if one and self._solved_cells]
        if stale:
            is_edited = any(not self._holds(self._of_scenarios[one.name], one, {}) for one in stale)
            yield self._stale([one.name for one in stale], is_edited)
        if unsolved:
            yield self._missing([one.name for one in unsolved if one])
        if left_over:
            yield self._left_over(left_over)

    def _sets_params(self, scenario: Scenario) -> bool:
        return scenario.params.keys() >= set(self._params)

    def _holds(
        self, fingerprint: str, scenario: Scenario | None, options: Mapping[str, Any], *, is_own: bool = True
    ) -> bool:
        """Whether a solution was found for this very model.

        A scenario's intervention counts only for a solution of its own. Else it is meant to move the targets.
        """
        params = {name: value.written for name, value in scenario.params.items()} if scenario else {}
        params |= options.get("set", {})
        n, max_t = (self._size(key, scenario, options) for key in ("n", "max_t"))
        intervention = scenario.intervention.written if is_own and scenario and scenario.intervention else None
        return any(fingerprint == self._fingerprints.of(params, size, max_t, intervention) for size in (None, n))

    def _size(self, key: str, scenario: Scenario | None, options: Mapping[str, Any]) -> Any:
        if own := getattr(scenario, key, None):
            return own.written
        return options.get(key, getattr(getattr(self._spec.run, key), "written", None))

    def _stale(self, names: Sequence[str], is_edited: bool) -> Diagnostic:
        where = f" in {_scenarios(names)}" if names else ""
        cause = "the model has changed since it was solved" if is_edited else "it was solved under other options"
        message = f"the calibration of {listing(self._params)} is stale{where}: {cause}"
        call = _calibrating(all_scenarios=bool(names))
        hint = f"solve it again with {call}, or delete `calibrated` to keep the values as they are"
        return Diagnostic(message, self._section, hint, "warning")

    def _missing(self, names: Sequence[str]) -> Diagnostic:
        if not names:
            message = f"only the scenarios have a calibrated {listing(self._params)}, and none is chosen"
            hint = f"choose one, or run {_calibrating(all_scenarios=False)} without any"
            return Diagnostic(message, self._section, hint, "warning")
        message = f"there is no calibrated {listing(self._params)} for {_scenarios(names)}"
        hint = f"the value under `params` is used; {_calibrating(all_scenarios=True)} solves each scenario"
        return Diagnostic(message, self._section, hint, "warning")

    def _left_over(self, names: Sequence[str]) -> Diagnostic:
        assert self._spec.scenarios
        message = f"a calibration for cells that the grid no longer has is left over in {_scenarios(names)}"
        where = self._spec.scenarios.place_of("named").child(names[0]).location(key=True)
        return Diagnostic(
            message, where, "delete what is left over from `scenarios.named`, or it is run too", "warning"
        )

    @property
    def _section(self) -> Location:
        return self._spec.place_of("calibrate").location(key=True)


def _calibrating(*, all_scenarios: bool) -> str:
    """The command, or the call, that solves the calibration."""
    if all_scenarios:
        return worded(command="`simdag calibrate --all-scenarios`", python="`calibrate(all_scenarios=True, out=…)`")
    return worded(command="`simdag calibrate`", python="`calibrate(out=…)`")


def _scenarios(names: Sequence[str]) -> str:
    return f"the scenario{'s' * (len(names) > 1)} {listing(names, _MOST_NAMES)}"

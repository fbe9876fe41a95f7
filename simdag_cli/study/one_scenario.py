"""A spec in one of its scenarios, for the commands that describe a single model."""

from typing import Any

from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, raise_errors
from simdag_cli.compiler.scenarios import select_scenarios
from simdag_cli.errors import Location, fault, listing
from simdag_cli.spec.source import Source
from simdag_cli.study.options import as_written, overrides_of, overruled


def in_one_scenario(
    source: Source, name: str | None, changes: Changes, n: Any, max_t: Any
) -> tuple[Changes, Overrides, str]:
    """The changes and sizes under which to compile, and the salt of the random numbers. Raises `SpecError`."""
    overrides = overrides_of(n, max_t)
    if name is None:
        return changes, overrides, ""
    scenario, *others = scenarios = select_scenarios(source, [name], False)
    if others:
        hint = f"name one of {listing(one.name for one in scenarios)}"
        raise fault(f"`{name}` matches {len(scenarios)} scenarios", Location("--scenario"), hint)
    sizes = {key: value for key, value in (("n", n), ("max_t", max_t)) if value is not None}
    raise_errors(overruled(scenarios, as_written(changes) | sizes, source))
    overrides = Overrides(scenario.n or overrides.n, scenario.max_t or overrides.max_t)
    return scenario.changes(changes), overrides, scenario.salt

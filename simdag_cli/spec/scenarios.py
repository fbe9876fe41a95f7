"""The `scenarios` section."""

from functools import cached_property
from typing import Annotated, Any

from pydantic import Field, PlainValidator, WithJsonSchema

from simdag_cli.errors import Diagnostic
from simdag_cli.nodes.fields import Expression, OneOrMany, kind_of
from simdag_cli.nodes.spec_model import SpecModel


def _value(written: Any) -> Expression:
    if isinstance(written, dict):
        raise ValueError(f"expected a number, an expression or a name, not {kind_of(written)}")
    if isinstance(written, list):  # as the expression that it is, which also serves in the scenario's name
        if not written or not all(isinstance(item, str | int | float) for item in written):
            raise ValueError("expected a list of numbers or expressions")
        return Expression(f"[{', '.join(map(str, written))}]")
    return Expression(written)


# An empty value stands for "no intervention".
_TYPES = ["string", "number", "boolean", "array", "null"]
Value = Annotated[Expression, PlainValidator(_value), WithJsonSchema({"type": _TYPES})]


class Scenarios(SpecModel):
    """Variants of the model. Each sets params, `n`, `max_t` or `intervention`."""

    grid: dict[str, OneOrMany[Value]] = Field({}, description="Lists of values. Every combination is a scenario.")
    named: dict[str, dict[str, Value]] = Field({}, description="Further scenarios, each with a name and its values.")
    independent: bool = Field(False, description="Give each scenario random numbers of its own, instead of pairing.")

    # Found once, although a study compiles the spec again for each scenario.
    _faults: list[Diagnostic] | None = None

    @cached_property
    def keys_set(self) -> tuple[str, ...]:
        """All that any scenario sets, in the order written."""
        return tuple(dict.fromkeys([*self.grid, *(key for values in self.named.values() for key in values)]))

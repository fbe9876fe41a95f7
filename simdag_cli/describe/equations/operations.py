"""Operators applied to printed mathematics, with the fewest parentheses that keep the meaning."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

from simdag_cli.describe.equations.notation import TextNotation
from simdag_cli.expr.values import level_text


class Binding(IntEnum):
    """How tightly something holds together. Few readers know the rank of `%%`, so it counts as loose."""

    OR = auto()
    AND = auto()
    NOT = auto()
    COMPARISON = auto()
    MODULO = auto()
    SUM = auto()
    PRODUCT = auto()
    POWER = auto()
    ATOM = auto()


class Printed(NamedTuple):
    text: str
    binding: Binding = Binding.ATOM


@dataclass(frozen=True)
class Operations:
    notation: TextNotation

    def value(self, value: bool | float | str | None) -> Printed:
        notation = self.notation
        if isinstance(value, str):
            return Printed(notation.words(value) if value == "…" else notation.label(value))
        if value is None or value != value or isinstance(value, bool):
            return Printed(notation.words(level_text(value) if isinstance(value, bool) else "NA"))
        # Fifteen digits show any number as it was written, and hide the rounding of 0.1 * 3.
        digits = f"{abs(value):.15g}".replace("inf", "Inf")
        size = Printed(notation.symbol("pi") if digits == "3.14159265358979" else notation.number(digits))
        return self.negated(size) if value < 0 else size

    def negated(self, operand: Printed) -> Printed:
        return Printed(self.notation.sign("-x") + self._unsigned(operand, Binding.PRODUCT), Binding.PRODUCT)

    def denied(self, operand: Printed) -> Printed:
        return Printed(self.notation.sign("!") + _within(operand, Binding.POWER), Binding.NOT)

    def call(self, function: str, arguments: Sequence[Printed], keywords: Sequence[str] = ()) -> Printed:
        """The keywords belong to the last arguments."""
        notation = self.notation
        prefixes = [""] * (len(arguments) - len(keywords))
        prefixes += [notation.words(keyword) + notation.sign("=") for keyword in keywords]
        inside = notation.sign(",").join(prefix + one.text for prefix, one in zip(prefixes, arguments, strict=True))
        return Printed(f"{notation.function(function)}({inside})")

    def listed(self, items: Sequence[Printed]) -> Printed:
        sign = self.notation.sign
        return Printed(sign("[") + sign(",").join(item.text for item in items) + sign("]"))

    def chain(self, operands: Sequence[Printed], operators: Sequence[str]) -> Printed:
        """Operands joined by operators of one precedence."""
        operator, notation = operators[0], self.notation
        if operator in ("+", "-"):
            return self._sum(operands, operators)
        if operator in ("*", ":", "/"):
            return self._product(operands, operators)
        if operator == "^":
            base, exponent = operands
            raised = exponent.text if notation.raises_exponents else _within(exponent, Binding.POWER)
            if exponent.binding <= Binding.COMPARISON:
                raised = notation.indicator(exponent.text)
            return Printed(notation.power(self._number(base, Binding.ATOM), raised), Binding.POWER)
        if operator in ("%%", "%/%"):
            binding, least = Binding.MODULO, Binding.POWER
        elif operator in ("&", "|", "||"):
            binding = least = Binding.AND if operator == "&" else Binding.OR
        else:
            binding, least = Binding.COMPARISON, Binding.POWER if operator == "%in%" else Binding.MODULO
        sign = notation.sign("|" if operator == "||" else operator)
        return Printed(sign.join(_within(operand, least) for operand in operands), binding)

    def _sum(self, operands: Sequence[Printed], operators: Sequence[str]) -> Printed:
        sign = self.notation.sign
        parts = [self._number(operands[0], Binding.SUM)]
        for operator, operand in zip(operators, operands[1:], strict=True):
            text = self._number(operand, Binding.SUM if operator == "+" else Binding.PRODUCT)
            subtracts = (operator == "-") != text.startswith(sign("-x"))
            parts += [sign("-" if subtracts else "+"), text.removeprefix(sign("-x"))]
        return Printed("".join(parts), Binding.SUM)

    def _product(self, operands: Sequence[Printed], operators: Sequence[str]) -> Printed:
        parts = [self._number(operands[0], Binding.PRODUCT)]
        for operator, operand in zip(operators, operands[1:], strict=True):
            sign, least = ("/", Binding.POWER) if operator == "/" else ("*", Binding.PRODUCT)
            parts += [self.notation.sign(sign), self._unsigned(operand, least)]
        return Printed("".join(parts), Binding.PRODUCT)

    def _number(self, operand: Printed, least: Binding) -> str:
        is_condition = operand.binding <= Binding.COMPARISON
        return self.notation.indicator(operand.text) if is_condition else _within(operand, least)

    def _unsigned(self, operand: Printed, least: Binding) -> str:
        """Prints an operand, in brackets if a leading minus would follow another operator."""
        text = self._number(operand, least)
        return f"({text})" if text.startswith(self.notation.sign("-x")) else text


def _within(operand: Printed, least: Binding) -> str:
    return operand.text if operand.binding >= least else f"({operand.text})"

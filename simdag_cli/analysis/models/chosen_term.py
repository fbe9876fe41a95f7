"""Finds the coefficient that a method's `term` names."""

import re
from collections.abc import Sequence
from itertools import permutations, product

from simdag_cli.analysis.models.design import INTERCEPT_NAME, CodedVariable, DesignColumn, ModelTerm
from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.analysis.models.formula import compact
from simdag_cli.errors import Location, fault, listing, suggest
from simdag_cli.records import record

_NUMBER = r"-?[0-9.]+(?:e[-+]?[0-9]+)?"
_MOST_REORDERED = 4
_MOST_NAMES = 200


@record
class ChosenTerm:
    """A column of one term. A level of "" is that of a number, or a factor's only level beside the reference."""

    term: ModelTerm
    levels: tuple[str, ...]

    def position_in(self, columns: Sequence[DesignColumn]) -> int:
        """Raises `FitFailure`, since the levels that a dataset has decide its columns."""
        found = [
            position
            for position, column in enumerate(columns)
            if column.term is self.term
            and all(wanted in ("", level) for wanted, level in zip(self.levels, column.levels, strict=True))
        ]
        if len(found) == 1:
            return found[0]
        name = DesignColumn(self.term, self.levels).name
        if found:
            raise FitFailure(f"`{name}` has several coefficients: {listing(columns[one].name for one in found)}")
        raise FitFailure(f"`{name}` cannot be estimated: the rows have no such level beside the reference")


def choose_term(written: str | None, terms: Sequence[ModelTerm], where: Location) -> ChosenTerm:
    """Raises `SpecError`. Spaces and the order within an interaction do not matter, and `A` serves for `ATRUE`."""
    names = [name for term in terms for name in _names(term)]
    if written is None:
        candidates = [term for term in terms if term] or terms
        if len(candidates) == 1 and len(_names(candidates[0])) == 1:
            return ChosenTerm(candidates[0], tuple(_only_level(part) for part in candidates[0]))
        raise fault("`term` must say which coefficient to report", where, f"the coefficients are {listing(names)}")
    found = [chosen for term in terms for chosen in _matches(compact(written), term)]
    if len(found) > 1:
        raise fault(f"`{written}` names more than one coefficient", where, "rename a variable or a level")
    if not found:
        hint = f"the coefficients are {listing(names)}"
        raise fault(f"the model has no coefficient `{written}`", where, f"{suggest(written, names)} {hint}".strip())
    return found[0]


def _coded_levels(part: CodedVariable) -> list[str]:
    return part.variable.known_levels[not part.all_levels :] if part.variable.is_factor else []


def _only_level(part: CodedVariable) -> str:
    levels = _coded_levels(part)
    return levels[0] if len(levels) == 1 else ""


def _names(term: ModelTerm) -> list[str]:
    """The first of a term's coefficients, as far as they are known without data."""
    choices = product(*(_coded_levels(part) or [""] for part in term))
    return [DesignColumn(term, levels).name for levels, _ in zip(choices, range(_MOST_NAMES), strict=False)]


def _matches(written: str, term: ModelTerm) -> list[ChosenTerm]:
    if not term:
        return [ChosenTerm(term, ())] if written == INTERCEPT_NAME else []
    patterns = [
        f"{re.escape(compact(part.variable.name))}(?P<level{index}>{_level_pattern(part)})"
        for index, part in enumerate(term)
    ]
    for order in permutations(patterns) if len(term) <= _MOST_REORDERED else [tuple(patterns)]:
        if found := re.fullmatch(":".join(order), written):
            choices = [_levels_spelt(part, found[f"level{index}"]) for index, part in enumerate(term)]
            return [ChosenTerm(term, levels) for levels in product(*choices)]
    return []


def _level_pattern(part: CodedVariable) -> str:
    if part.variable.is_factor and not part.variable.known_levels:
        return f"{_NUMBER}|"
    levels = [re.escape(compact(level)) for level in _coded_levels(part)]
    return "|".join([*levels, ""] if len(levels) == 1 else levels)


def _levels_spelt(part: CodedVariable, text: str) -> list[str]:
    return [level for level in _coded_levels(part) if compact(level) == text] or [text or _only_level(part)]

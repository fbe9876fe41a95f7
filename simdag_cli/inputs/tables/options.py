"""How to read a table: the options that specs give as keys, commands as flags and Python as keywords."""

import json
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, Unpack, get_args

from simdag_cli.errors import SpecError, fault, listing, suggest

ColumnType = Literal["label", "number", "integer", "boolean", "date", "date_dmy", "date_mdy"]
Notation = Literal["keys", "flags", "keywords"]

COLUMN_TYPES: tuple[ColumnType, ...] = get_args(ColumnType)
DATE_TYPES = ("date", "date_dmy", "date_mdy")
_TAB_NAMES = ("tab", "\\t")


class TableKeywords(TypedDict, total=False):
    """The options as a user writes them. Where a list is expected, one value serves too."""

    delimiter: str | None
    decimal: str | None
    encoding: str | None
    na: str | float | Sequence[str | float] | None
    columns: str | Sequence[str] | None
    rename: Mapping[str, str] | None
    types: Mapping[str, str] | None
    header: int | bool | None
    skip: int | Sequence[int] | None
    sheet: str | int | None


OPTION_NAMES = tuple(TableKeywords.__annotations__)


@dataclass(frozen=True)
class TableOptions:
    """The checked options of one table, as `table_options` makes them. What is left out is detected.

    `header` is a line number, 0 for a table without one, or None to look for it. `notation` is how the user writes
    options, so that a message can offer one in a form that can be pasted.
    """

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    na: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    rename: tuple[tuple[str, str], ...] = ()
    types: tuple[tuple[str, ColumnType], ...] = ()
    header: int | None = None
    skip: tuple[int, ...] = ()
    sheet: str | None = None
    notation: Notation = field(default="keys", compare=False)

    def given(self) -> list[str]:
        """The names of the options that are set."""
        return [name for name in OPTION_NAMES if getattr(self, name) not in (None, ())]

    def declared_types(self) -> dict[str, ColumnType]:
        """The types of columns, by their names both in the file and after renaming."""
        types = dict(self.types)
        return {old: types[new] for old, new in self.rename if new in types} | types

    def named(self, option: str) -> str:
        """An option's name, as the user would write it."""
        return f"--{option}" if self.notation == "flags" else f"`{option}`"

    def written(self, option: str, value: Any) -> str:
        """An option with a value, as the user would write it: `skip: [2]`, `--skip 2` or `skip=[2]`."""
        if self.notation == "keywords":
            return f"`{option}={value!r}`"
        if self.notation == "keys":
            return f"`{option}: {_as_yaml(value)}`"
        if isinstance(value, dict):
            value = [f"{key}={item}" for key, item in value.items()]
        values = value if isinstance(value, list) else ["false" if value is False else value]
        return "`" + " ".join(f"--{option} {shlex.quote(str(one))}" for one in values) + "`"

    def offer(self, option: str, value: Any) -> str:
        """The words with which a hint offers an option."""
        return f"add {self.written(option, value)}" + (" beside `path`" if self.notation == "keys" else "")

    def offer_skip(self, lines: Iterable[int]) -> str:
        """The words with which a hint offers to leave out further lines."""
        return self.offer("skip", sorted({*self.skip, *lines}))


def table_options(notation: Notation = "keywords", /, **given: Unpack[TableKeywords]) -> TableOptions:
    """Check the options that a user gave, and bring them into one form."""
    for name in given:
        if name not in OPTION_NAMES:
            raise TypeError(f"unexpected keyword argument `{name}`; {suggest(name, OPTION_NAMES)}".rstrip("; "))
    words = TableOptions(notation=notation)
    sheet, decimal = given.get("sheet"), given.get("decimal")
    if decimal not in (None, ".", ","):
        raise fault(f"{decimal!r} cannot be a decimal mark", hint='use "." or ","')
    return TableOptions(
        delimiter=_delimiter(given.get("delimiter")),
        decimal=decimal,
        encoding=given.get("encoding"),
        na=tuple(_missing_code(code, words) for code in _listed(given.get("na"))),
        columns=tuple(map(str, _listed(given.get("columns")))),
        rename=_pairs("rename", given.get("rename"), words),
        types=tuple((name, _column_type(kind)) for name, kind in _pairs("types", given.get("types"), words)),
        header=_header(given.get("header"), words),
        skip=tuple(sorted({_line_number("skip", line, words) for line in _listed(given.get("skip"))})),
        sheet=None if sheet is None else str(sheet),
        notation=notation,
    )


def options_among(arguments: Mapping[str, Any]) -> TableOptions:
    """The options among the arguments of a public function, which names each so that `help()` shows it."""
    return table_options("keywords", **{name: arguments[name] for name in OPTION_NAMES})


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _delimiter(sign: str | None) -> str | None:
    if sign in _TAB_NAMES:
        return "\t"
    if sign is not None and not re.fullmatch(r'(?!["\w.+-])[\t -~]', str(sign)):
        raise fault(f"{sign!r} cannot be a delimiter", hint='use one character, such as ",", ";", "|", " " or "\\t"')
    return sign


def _missing_code(code: Any, words: TableOptions) -> str:
    if isinstance(code, bool) or not isinstance(code, str | Real):
        raise _unfit("na", "texts or numbers", code, words)
    return str(code).strip()


def _pairs(option: str, mapping: Any, words: TableOptions) -> tuple[tuple[str, str], ...]:
    if mapping is None:
        return ()
    if not isinstance(mapping, Mapping) or not all(isinstance(one, str) and one.strip() for one in mapping.values()):
        raise _unfit(option, f"a {'name' if option == 'rename' else 'type'} for each column", mapping, words)
    return tuple((str(name), value) for name, value in mapping.items())


def _column_type(kind: str) -> ColumnType:
    if kind not in COLUMN_TYPES:
        raise fault(f"`{kind}` is no type of column", hint=f"the types are {listing(COLUMN_TYPES)}")
    return kind


def _header(header: Any, words: TableOptions) -> int | None:
    if header is None or header is True:
        return None if header is None else 1
    return 0 if header is False else _line_number("header", header, words)


def _line_number(option: str, line: Any, words: TableOptions) -> int:
    if isinstance(line, bool) or not isinstance(line, Integral) or int(line) < 1:
        expected = "line numbers, counted from 1" if option == "skip" else "a line number, counted from 1, or false"
        raise _unfit(option, expected, line, words)
    return int(line)


def _unfit(option: str, expected: str, value: Any, words: TableOptions) -> SpecError:
    return fault(f"{words.named(option)} takes {expected}, not {value!r}")


def _as_yaml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_yaml(key)}: {_as_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_as_yaml, value)) + "]"
    is_plain = isinstance(value, str) and re.fullmatch(r"(?i)(?!(null|true|false|inf)$)[a-z]\w*", value)
    return value if is_plain else json.dumps(value, ensure_ascii=False)

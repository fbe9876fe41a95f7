"""Plain data to YAML that people can read, and that reads back unchanged whatever its texts hold."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import yaml

YAML_WIDTH = 100
_LONGEST_SIMPLE_KEY = 1000
_PLAIN = re.compile(r"(?:[^\W\d]|[.-][^\W\d]|-?[0-9][0-9.]*(?:e-?[0-9]+)?[ *]|\()(?:[^#:]|:(?=\w))*(?<! )")
_ENDS_FLOW_TEXT = re.compile(r"[][{},:?]")
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t"}
_YAML_1_1 = yaml.resolver.Resolver()


@dataclass(frozen=True)
class Commented:
    """A value with a comment, which stands beside a value of one line and otherwise above."""

    value: Any
    comment: str


def text_param(text: str) -> str:
    """The value of a param that is just this text, with its inner quotes."""
    if "'" not in text and "\\" not in text:
        return f"'{text}'"
    return '"' + re.sub(r'["\\]', r"\\\g<0>", text) + '"'


def to_yaml(data: Any, width: int = YAML_WIDTH) -> str:
    """Takes mappings with text keys, lists, tuples, text, numbers, booleans and None, any of them `Commented`.

    A list or mapping stands on one line if that fits in `width`.
    """
    value, comments = _unwrapped(data)
    if not (isinstance(value, Mapping) and value):
        lines = _block(value, 0, width) if _is_nested(value) else [_inline(value)]
        return "\n".join([*comments, *lines]) + "\n"
    sections = ["\n".join(_entry(_key(key, 0), item, 0, width)) for key, item in value.items()]
    return "".join(f"{line}\n" for line in comments) + "\n\n".join(sections) + "\n"


def _unwrapped(value: Any) -> tuple[Any, list[str]]:
    if not isinstance(value, Commented):
        return value, []
    lines = ("".join(sign if sign.isprintable() else " " for sign in line) for line in value.comment.splitlines())
    return value.value, [f"# {line}".rstrip() for line in lines]


def _is_nested(value: Any) -> bool:
    return isinstance(value, Mapping | list | tuple) and bool(value)


def _block(value: Any, indent: int, width: int) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _entry(_key(key, indent), item, indent, width)
    else:
        for item in value:
            yield from _entry("-", item, indent, width)


def _key(key: str, indent: int) -> str:
    text = _text(key, in_flow=False)
    return f"{text}:" if len(text.encode()) < _LONGEST_SIMPLE_KEY else f"? {text}\n{' ' * indent}:"


def _entry(lead: str, item: Any, indent: int, width: int) -> list[str]:
    """The lines of one value after its `key:` or its dash."""
    value, comments = _unwrapped(item)
    margin = " " * indent
    above = [margin + comment for comment in comments]
    if not _is_nested(value) or (_is_flat(value) and indent + len(lead) + len(_inline(value)) < width):
        line = f"{margin}{lead} {_inline(value)}"
        return [f"{line}  {comments[0]}"] if len(comments) == 1 else [*above, line]
    lines = list(_block(value, indent + 2, width))
    if lead == "-" and not lines[0].lstrip().startswith("#"):
        return [*above, f"{margin}- {lines[0].lstrip(' ')}", *lines[1:]]
    return [*above, margin + lead, *lines]


def _is_flat(value: Any) -> bool:
    """Whether it holds no comment and no mapping, and so reads well on one line."""
    items = value.values() if isinstance(value, Mapping) else value
    return all(
        _is_flat(item) if isinstance(item, list | tuple) else not isinstance(item, Mapping | Commented)
        for item in items
    )


def _inline(value: Any, *, in_flow: bool = False) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_text(key, in_flow=True)}: {_inline(item, in_flow=True)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_inline(item, in_flow=True) for item in value) + "]"
    if isinstance(value, str):
        return _text(value, in_flow=in_flow)
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int):
        return str(value)
    if not math.isfinite(value):
        return str(float(value)).replace("inf", ".inf").replace("nan", ".nan")
    # To readers of YAML 1.1, `1e-05` is text and `1.0e-05` a number.
    return re.sub(r"^(-?[0-9]+)e", r"\1.0e", repr(float(value)))


def _text(text: str, *, in_flow: bool) -> str:
    # Reading a file composes its accents, unless they are escaped.
    is_composed = unicodedata.is_normalized("NFC", text)
    if is_composed and text.isprintable():
        if _PLAIN.fullmatch(text) and not (in_flow and _ENDS_FLOW_TEXT.search(text)) and _stays_text(text):
            return text
        if '"' in text and "'" not in text:
            return f"'{text}'"
    return '"' + "".join(_escaped(sign, is_composed) for sign in text) + '"'


def _stays_text(text: str) -> bool:
    """YAML 1.1, which other programs still read, takes more words for values than 1.2 does."""
    tag: str = _YAML_1_1.resolve(yaml.ScalarNode, text, (True, False))  # type: ignore[no-untyped-call]
    return tag.endswith(":str")


def _escaped(sign: str, keep_accents: bool) -> str:
    if sign in _ESCAPES or (sign.isprintable() and (keep_accents or sign.isascii())):
        return _ESCAPES.get(sign, sign)
    return f"\\u{ord(sign):04x}" if ord(sign) < 0x10000 else f"\\U{ord(sign):08x}"

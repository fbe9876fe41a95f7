"""Reading the model code of dagitty.net and of the R package dagitty."""

import math
import re
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

from simdag_cli import limits
from simdag_cli.errors import Location, fault
from simdag_cli.inputs.diagrams.diagram import Arrow, Diagram
from simdag_cli.inputs.text.decoding import locate_offset, read_text

_TOKEN = re.compile(
    r"""(?P<blank>[\s,;]+|(?:\#|//).*)
    | (?P<arrow><->|<-@|@->|@-@|@--|--@|->|<-|--)
    | (?P<word>(?<![\w.])[-+]?[0-9.]++(?:[eE][-+]?[0-9]+)?(?!\w)|[\w.]+)
    | (?P<quoted>"(?:\\"|[^"\n])*+")
    | (?P<sign>[][{}=])
    | (?P<other>.)""",
    re.VERBOSE,
)
_ROLES = {
    **dict.fromkeys(("exposure", "source", "e"), "exposure"),
    **dict.fromkeys(("outcome", "target", "o"), "outcome"),
    **dict.fromkeys(("latent", "unobserved", "l", "u"), "latent"),
    **dict.fromkeys(("adjusted", "a"), "adjusted"),
    **dict.fromkeys(("selected", "s"), "selected"),
}
_MOST_ARROWS = 200_000


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def read_dagitty(path: Path) -> Diagram:
    return _DagittyParser(read_text(path, limits.SPEC_BYTES), str(path)).diagram()


class _DagittyParser:
    def __init__(self, text: str, file: str) -> None:
        self.text, self.found = text, Diagram(file)
        self.tokens = (
            _Token(str(match.lastgroup), match[0], *match.span())
            for match in _TOKEN.finditer(text)
            if match.lastgroup != "blank"
        )
        self.last = _Token("end", "", len(text.rstrip()), len(text.rstrip()))
        self.next = next(self.tokens, self.last)

    def locate(self, token: _Token) -> Location:
        offset = len(self.text[: token.start].encode())
        return locate_offset(self.text.encode(), offset, self.found.file, token.end - token.start)

    def take(self) -> _Token:
        token, self.next = self.next, next(self.tokens, self.last)
        return token

    def skip(self, sign: str) -> bool:
        return self.next.text == sign and bool(self.take())

    def word(self, expected: str) -> str:
        token = self.take()
        if token.kind == "quoted":
            return token.text[1:-1].replace('\\"', '"')
        if token.kind == "word":
            return token.text
        if token.text == '"':
            raise fault("this quote is never closed", self.locate(token))
        hint = 'put a name with unusual characters in "quotes"' if token.kind == "other" else ""
        met = f"`{token.text}`" if token.text else "the end of the file"
        raise fault(f"expected {expected}, not {met}", self.locate(token), hint)

    def diagram(self) -> Diagram:
        self.skip("strict")
        kind = self.take()
        if kind.text.lower() in ("mag", "pag"):
            raise fault(f"a `{kind.text}` stands for many DAGs", self.locate(kind), "choose one, and write `dag`")
        if self.next.kind in ("word", "quoted"):
            self.take()
        if kind.text.lower() not in ("dag", "pdag", "digraph") or not self.skip("{"):
            hint = 'copy the text under "Model code" at dagitty.net, or in R: writeLines(g, "dag.txt")'
            raise fault("a dagitty file starts with `dag {`", self.locate(kind), hint)
        self.statements(0)
        if self.next is not self.last:
            raise fault("there is text after the closing `}`", self.locate(self.next), "keep one diagram in a file")
        return self.found

    def statements(self, depth: int) -> list[str]:
        """Reads up to the closing brace, and returns the variables within."""
        if depth > limits.NESTING:
            raise fault(f"braces are nested more than {limits.NESTING} levels deep", self.locate(self.next))
        names: list[str] = []
        while not self.skip("}"):
            names += self.statement(depth)
        return list(dict.fromkeys(names))

    def statement(self, depth: int) -> list[str]:
        groups, operators = [self.group(depth, "a name or `}`")], []
        while self.next.kind == "arrow":
            operators.append(self.take())
            groups.append(self.group(depth, "a name"))
        attributes = self.attributes()
        if not operators:
            for name in groups[0]:
                self.found.roles[name] |= {_ROLES[key] for key in attributes if key in _ROLES}
        for left, operator, right in zip(groups, operators, groups[1:], strict=False):
            self.connect(left, operator, right, self.beta(attributes))
        return [name for group in groups for name in group]

    def group(self, depth: int, expected: str) -> list[str]:
        if self.skip("{"):
            return self.statements(depth + 1)
        is_keyword = self.next.text in ("graph", "node")
        name = self.word(expected)
        # Settings of the picture, such as `bb="0,0,1,1"`, name no variable.
        if self.skip("="):
            self.word("a value")
            return []
        if is_keyword and self.next.text == "[":
            return []
        self.found.roles.setdefault(name, set())
        return [name]

    def attributes(self) -> dict[str, tuple[str, _Token]]:
        attributes = {}
        while self.skip("["):
            while not self.skip("]"):
                token, key = self.next, self.word("an attribute or `]`")
                has_value = self.skip("=")
                token = self.next if has_value else token
                attributes[key.lower()] = (self.word("a value") if has_value else "", token)
        return attributes

    def beta(self, attributes: dict[str, tuple[str, _Token]]) -> float | None:
        if "beta" not in attributes:
            return None
        text, token = attributes["beta"]
        try:
            if math.isfinite(beta := float(text)):
                return beta
        except ValueError:
            pass
        raise fault("`beta` must be a number", self.locate(token))

    def connect(self, left: list[str], operator: _Token, right: list[str], beta: float | None) -> None:
        locate = partial(self.locate, operator)
        if operator.text not in ("->", "<-", "<->"):
            raise fault(f"the edge `{operator.text}` has no clear direction", locate(), "write `->`, `<-` or `<->`")
        if len(self.found.arrows) + len(left) * len(right) > _MOST_ARROWS:
            raise fault(f"a diagram can have at most {_MOST_ARROWS:,} arrows", locate())
        pairs = product(right, left) if operator.text == "<-" else product(left, right)
        self.found.arrows += [Arrow(*pair, locate, beta, operator.text == "<->") for pair in pairs]

"""Reading the model code of dagitty.net and of the R package dagitty, and the Graphviz that resembles it."""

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
    r"""(?P<blank>[\s,;]+|(?:\#|//).*|/\*[\s\S]*?(?:\*/|\Z))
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
_REDRAWING = {"dir": ("back", "both", "none"), "style": ("invis", "invisible"), "arrowhead": ("none",)}
_MOST_ARROWS = 200_000


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


_Attributes = dict[str, tuple[str, _Token]]


def read_dagitty(path: Path) -> Diagram:
    """The diagram in a file of model code."""
    return _DagittyParser(read_text(path, limits.SPEC_BYTES), str(path)).diagram()


class _DagittyParser:
    """Reads the tokens of a text in turn, and collects its variables and arrows in `found`."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.found = text, Diagram(file)
        self.tokens = (
            _Token(str(match.lastgroup), match[0], *match.span())
            for match in _TOKEN.finditer(text)
            if match.lastgroup != "blank"
        )
        self.is_graphviz = False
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
        self.is_graphviz = kind.text.lower() == "digraph"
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
                if (variance := self.number(attributes, "eps", lowest=0)) is not None:
                    self.found.variances[name] = variance
        if self.is_graphviz and (operators or not groups[0]):
            self.refuse_redrawn_arrows(attributes)
        for left, operator, right in zip(groups, operators, groups[1:], strict=False):
            self.connect(left, operator, right, self.number(attributes, "beta"))
        return [name for group in groups for name in group]

    def group(self, depth: int, expected: str) -> list[str]:
        if self.skip("{"):
            return self.statements(depth + 1)
        keyword = self.next.text.lower() if self.is_graphviz else self.next.text
        if self.is_graphviz and keyword == "subgraph":
            self.take()
            if self.next.text != "{":
                self.word("a name or `{`")
            if not self.skip("{"):
                raise fault("expected `{` after `subgraph`", self.locate(self.next))
            return self.statements(depth + 1)
        is_keyword = keyword in ("graph", "node") or (self.is_graphviz and keyword == "edge")
        name = self.word(expected)
        # Settings of the picture, such as `bb="0,0,1,1"`, name no variable.
        if self.skip("="):
            self.word("a value")
            return []
        if is_keyword and self.next.text == "[":
            return []
        self.found.roles.setdefault(name, set())
        return [name]

    def attributes(self) -> _Attributes:
        attributes = {}
        while self.skip("["):
            while not self.skip("]"):
                token, key = self.next, self.word("an attribute or `]`")
                has_value = self.skip("=")
                token = self.next if has_value else token
                attributes[key.lower()] = (self.word("a value") if has_value else "", token)
        return attributes

    def number(self, attributes: _Attributes, key: str, lowest: float = -math.inf) -> float | None:
        if key not in attributes:
            return None
        text, token = attributes[key]
        try:
            if math.isfinite(number := float(text)) and number >= lowest:
                return number
        except ValueError:
            pass
        raise fault(f"`{key}` must be a number" + f" of at least {lowest:g}" * (lowest > -math.inf), self.locate(token))

    def refuse_redrawn_arrows(self, attributes: _Attributes) -> None:
        """Refuse the settings with which Graphviz draws another arrow than the one that is written."""
        for key, redrawn in _REDRAWING.items():
            if key in attributes and attributes[key][0].lower() in redrawn:
                text, token = attributes[key]
                hint = "remove it, and write each arrow as it is meant: `->`, `<-` or `<->`"
                raise fault(f"with `{key}={text}`, the picture and the text disagree", self.locate(token), hint)

    def connect(self, left: list[str], operator: _Token, right: list[str], beta: float | None) -> None:
        locate = partial(self.locate, operator)
        if operator.text not in ("->", "<-", "<->"):
            raise fault(f"the edge `{operator.text}` has no clear direction", locate(), "write `->`, `<-` or `<->`")
        if len(self.found.arrows) + len(left) * len(right) > _MOST_ARROWS:
            raise fault(f"a diagram can have at most {_MOST_ARROWS:,} arrows", locate())
        pairs = product(right, left) if operator.text == "<-" else product(left, right)
        self.found.arrows += [Arrow(*pair, locate, beta, operator.text == "<->") for pair in pairs]

"""Every name that a spec declares, and the clashes between them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field

from simdag_cli import limits
from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.expr.binder import TIME_NAMES
from simdag_cli.expr.frame import Role
from simdag_cli.expr.parser import WORDS
from simdag_cli.expr.syntax import Name
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import ValueType
from simdag_cli.nodes.base import Node
from simdag_cli.places import Place
from simdag_cli.records import mutable_record

COPY_NUMBER = ".j"
RESERVED = {
    **dict.fromkeys(TIME_NAMES, "it is the current time"),
    **dict.fromkeys((".id", ".time", ".replicate", ".scenario"), "simdag writes a column of that name"),
    **dict.fromkeys((*WORDS, "and", "or", "not"), "it has a meaning of its own in expressions"),
}


@mutable_record
class Entry:
    """One node under one name, or one column of the data (which has no `spec`)."""

    name: str
    spec: Node | None
    place: Place | Location
    time_dependent: bool = False
    position: int = 0
    variables: list["Slot"] = field(default_factory=list)
    noise_of: "Entry | None" = None  # the node whose noise this one holds, for `noise(X)`

    @property
    def location(self) -> Location:
        return self.place if isinstance(self.place, Location) else self.place.location()


@mutable_record
class Slot:
    """A variable while compiling. Its `type` is None until known; `start` gives a td variable its value at t = 0."""

    name: str
    entry: Entry
    role: Role = "value"
    type: ValueType | None = None
    start: "Slot | None" = None


@mutable_record
class Names:
    """All that an expression can name.

    `td` also has an event node's state under the node's own name.

    `doubtful` are nodes whose variables are unknown after a fault; "" stands for a table that could
    not be read. `families` has the copies that a name stands for, and `copy_numbers` the `.j` of
    each of them.
    """

    params: Mapping[str, Term]
    diagnostics: list[Diagnostic]
    entries: list[Entry] = field(default_factory=list)
    baseline: dict[str, Slot] = field(default_factory=dict)
    td: dict[str, Slot] = field(default_factory=dict)
    doubtful: set[str] = field(default_factory=set)
    read_at_baseline: dict[str, Name] = field(default_factory=dict)
    families: dict[str, list[str]] = field(default_factory=dict)
    copy_numbers: dict[str, int] = field(default_factory=dict)
    _owners: dict[tuple[bool, str], Entry] = field(default_factory=dict)
    _lengths: set[int] = field(default_factory=set)

    def prefixes(self, name: str) -> Iterator[str]:
        """The beginnings of a name that could be declared names themselves."""
        return (name[:length] for length in sorted(self._lengths) if length < len(name))

    def doubt(self, name: str) -> None:
        self.doubtful.add(name)
        self._lengths.add(len(name))

    def is_doubtful(self, name: str) -> bool:
        return any(prefix in self.doubtful for prefix in (name, *self.prefixes(name)))

    def declare(self, entry: Entry, variables: Sequence[tuple[str, Role]]) -> None:
        """Baseline entries come first. One whose names clash is reported, and gives way to the earlier one."""
        if len(self.entries) >= limits.NODES:
            raise fault(f"a spec can have at most {limits.NODES:,} nodes", entry.location)
        entry.position = len(self.entries)
        entry.variables = [Slot(entry.name + suffix, entry, role) for suffix, role in variables]
        self.entries.append(entry)
        claims = {slot.name: slot for slot in entry.variables}
        if entry.variables and entry.variables[0].role == "state":
            claims[entry.name] = entry.variables[0]
        for name in dict.fromkeys([entry.name, *claims]):
            if problem := self._clash(name, entry, claims.get(name)):
                self.diagnostics.append(Diagnostic(problem[0], entry.location, problem[1]))
                self.doubt(entry.name)
                return
        for name in (entry.name, *claims):
            self._owners[entry.time_dependent, name] = entry
            self._lengths.add(len(name))
        (self.td if entry.time_dependent else self.baseline).update(claims)

    def _clash(self, name: str, entry: Entry, slot: Slot | None) -> tuple[str, str] | None:
        subject = f"`{name}`" if name == entry.name else f"`{name}`, a column of `{entry.name}`,"
        if not name.strip() or not name.isprintable():
            return "a name cannot be empty or hold control characters", ""
        if name in RESERVED:
            return f"`{name}` cannot name a variable: {RESERVED[name]}", "rename it"
        if name in self.params:
            return f"{subject} is also the name of a param", "rename one of them"
        other = self._owners.get((entry.time_dependent, name))
        start = self.baseline.get(name) if entry.time_dependent else None
        if other is None and slot and start:
            is_start = slot.role == "state" or (slot.role == "value" and start.entry.name == entry.name)
            if (is_start or (slot.role == "value" and start.entry.spec is None)) and slot.start is None:
                slot.start = start
                return None
            other = start.entry
        if other is None:
            return None
        owner = (
            "a column of the data"
            if other.spec is None
            else "a node"
            if other.name == name
            else f"a column of `{other.name}`"
        )
        line = f" (line {other.location.line})" if other.spec and other.location.line else ""
        return f"{subject} is already {owner}{line}", "rename one of them"

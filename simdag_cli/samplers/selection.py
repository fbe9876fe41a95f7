"""The records that say who is written. They apply after the simulation, and never change the model."""

from simdag_cli.expr.term import Term, Trait
from simdag_cli.places import Place
from simdag_cli.records import record


@record
class SurvivalRisk:
    """The risk sets of a survival node. People are at risk after `entry`, up to and including their `time`."""

    node: str
    time: Term
    status: Term | None
    entry: Term | None


@record
class EventRisk:
    """The risk sets of an event node. People are at risk while they are followed and an onset is possible."""

    node: str
    state: Term


@record
class ControlSample:
    """Cases, and so many `controls` for each, who equal them in all of `match`.

    With a `risk_set`, each event is a case, and `cases` (if any) says whose events count.
    `until_event` cuts the history of a set's members at the time of its event.
    """

    cases: Term | None
    risk_set: SurvivalRisk | EventRisk | None
    controls: int
    n_cases: int | None
    match: tuple[Term, ...]
    until_event: bool
    place: Place

    @property
    def has_sets(self) -> bool:
        """Whether each control belongs to one case."""
        return bool(self.match or self.risk_set)

    @property
    def terms(self) -> list[Term]:
        """All that the sample depends on."""
        terms = [self.cases, *self.match]
        if isinstance(self.risk_set, SurvivalRisk):
            terms += [self.risk_set.time, self.risk_set.status, self.risk_set.entry]
        elif self.risk_set:
            terms.append(self.risk_set.state)
        return [term for term in terms if term]


@record
class WrittenPeople:
    """The people for whom `where` holds at the end of their follow-up, or a `sample` of those."""

    where: Term | None
    sample: ControlSample | None

    @property
    def terms(self) -> list[Term]:
        """All that the selection depends on."""
        return [*filter(None, [self.where]), *(self.sample.terms if self.sample else ())]

    @property
    def coupling(self) -> str:
        """Why a replicate must be seen whole, or nothing if each person is judged alone."""
        if self.sample:
            return "`sample` draws from the whole replicate"
        return "`where` reads other people" if self.where and Trait.COUPLES in self.where.traits else ""

    @property
    def reads_follow_up(self) -> bool:
        """Whether it depends on anything that happens after t = 0."""
        return any(
            Trait.TIME in term.traits or any(read.when != "baseline" for read in term.reads) for term in self.terms
        )

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that it adds to the output."""
        if self.sample is None:
            return ()
        return (".set", ".case") if self.sample.has_sets else (".case",)

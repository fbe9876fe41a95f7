"""Picks the people of a history who are written: those who meet `where`, or a sample of cases and controls."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.history import History, Request, current, free_of, onset_of
from simdag_cli.engine.recorded_state import RecordedState
from simdag_cli.errors import Diagnostic, Location
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Floats, Rows, Value, is_na, is_true, spread
from simdag_cli.numerics import keyed
from simdag_cli.numerics.controls import Controls, RiskPeriods, dealt_controls, risk_set_controls, strata_of
from simdag_cli.output.intervals import differs
from simdag_cli.output.spells import cut_at, of_people
from simdag_cli.samplers.selection import ControlSample, EventRisk, SurvivalRisk, WrittenPeople

_CASE_LOTS, _CONTROL_LOTS, _RISK_SET_DRAWS = (
    keyed.digest(".sample", purpose)[0] for purpose in ("case", "control", "risk set")
)
# A person's k-th event draws its controls with the counters from k times this, which exceeds any set's size.
_COUNTERS_PER_EVENT = 2**20


def widened_request(request: Request, selection: WrittenPeople, plan: Plan) -> Request:
    """A request that also records all that is needed to say who is written."""
    if not selection.reads_follow_up:
        return request
    read = [one.variable for term in selection.terms for one in term.reads if one.when != "baseline"]
    reads = [*request.reads, *(current(plan.td_variables[name]) for name in read)]
    if selection.sample and isinstance(risk_set := selection.sample.risk_set, EventRisk):
        reads += [onset_of(risk_set.node), free_of(risk_set.node)]
        request = replace(request, times=None, last_only=False)
    return replace(request, reads=tuple(dict.fromkeys(reads)), until_first=None)


def selected(history: History, selection: WrittenPeople, plan: Plan) -> History:
    """The history of those who are written, in the order of their rows, with any `.set` and `.case` at baseline.

    If the selection couples people, the history must be one whole replicate.
    """
    with np.errstate(all="ignore"):
        selector = _Selector(history, plan)
        is_eligible = selector.holds(selection.where)
        if selection.sample is None:
            return history if is_eligible.all() else of_people(history, is_eligible.nonzero()[0])
        cases, controls, times = selector.sampled(selection.sample, is_eligible)
    people = np.concatenate([cases, controls.unit])
    sets = np.concatenate([np.arange(len(cases)), controls.case])
    is_case = np.arange(len(people)) < len(cases)
    order = np.lexsort((people, ~is_case, sets) if selection.sample.has_sets else (people,))
    chosen = of_people(history, people[order])
    if selection.sample.until_event and times is not None:
        chosen = cut_at(chosen, times[sets[order]])
    return replace(chosen, baseline={**chosen.baseline, ".set": sets[order] + 1, ".case": is_case[order]})


class _Sampled(NamedTuple):
    """The cases in the order of their sets, their controls, and with risk sets the times of their events."""

    cases: Rows
    controls: Controls
    times: Floats | None = None


class _TimeAtRisk(NamedTuple):
    """Periods at risk, from `first` to `last` with both included, sorted by person and then time."""

    person: Rows
    first: Floats
    last: Floats
    ends_in_event: Value


class _Selector:
    """Judges the people of one history as they are when their follow-up ends. Warnings go to its population."""

    def __init__(self, history: History, plan: Plan) -> None:
        self.history, self.continuous = history, plan.continuous
        end = history.end if plan.td_nodes else np.float64(0)
        self.final = RecordedState(plan, history, history.offsets[1:] - 1, end)

    def values(self, term: Term) -> Value:
        return spread(evaluate(term, self.final), self.history.size)

    def warn(self, message: str, location: Location, hint: str) -> None:
        self.history.population.warnings.setdefault((location, hint), Diagnostic(message, location, hint, "warning"))

    def holds(self, condition: Term | None, among: Value = np.True_) -> Value:
        """For whom `among` some people a condition is true. Warns if it is NA for any of them."""
        if condition is None:
            return spread(among, self.history.size)
        values = self.values(condition)
        if (is_na(values) & among).any():
            message = f"`{condition.span.text}` is NA for some people, who are taken not to meet it"
            self.warn(message, condition.span.location(), "say what is meant, with `coalesce(…, FALSE)`")
        return is_true(values) & among

    def sampled(self, sample: ControlSample, is_eligible: Value) -> _Sampled:
        """Draws the sample. Warns if it is smaller than was asked for."""
        stratum = strata_of([self.values(term) for term in sample.match], self.history.size)
        if sample.risk_set:
            sampled = self._from_risk_sets(sample, sample.risk_set, is_eligible, stratum)
        else:
            sampled = self._from_non_cases(sample, is_eligible, stratum)
        cases, controls, _ = sampled
        if sample.n_cases and len(cases) < sample.n_cases:
            message = f"a replicate has fewer than {sample.n_cases:,} cases, so all that it has are written"
            self.warn(message, sample.place.child("n_cases").location(), "raise n")
        elif not len(cases):
            self.warn("a replicate has no cases, so nobody in it is written", sample.place.location(), "raise n")
        if len(controls.unit) < sample.controls * len(cases):
            short = "some sets are smaller" if sample.has_sets else "all non-cases are written"
            message = f"there are too few controls to give each case {sample.controls:,}, so {short}"
            hint = "ask for fewer `controls` or `n_cases`" + ", or match more coarsely" * bool(sample.match)
            self.warn(message, sample.place.child("controls").location(), hint)
        return sampled

    def _from_non_cases(self, sample: ControlSample, is_eligible: Value, stratum: Rows) -> _Sampled:
        assert sample.cases
        values, keys = self.values(sample.cases), self.history.population.keys
        if (is_na(values) & is_eligible).any():
            message = f"`{sample.cases.span.text}` is NA for some people, who are neither cases nor controls"
            self.warn(message, sample.cases.span.location(), "say what is meant, with `coalesce(…, FALSE)` or `where`")

        def shuffled(is_among: Value, stream: int) -> Rows:
            people: Rows = np.flatnonzero(is_among & is_eligible)
            return people[np.argsort(keyed.uniforms(keys[people], stream), kind="stable")]

        cases = shuffled(is_true(values), _CASE_LOTS)[: sample.n_cases]
        controls = dealt_controls(cases, shuffled(values == 0, _CONTROL_LOTS), stratum, sample.controls)
        by_id = np.sort(cases)
        return _Sampled(by_id, Controls(controls.unit, np.searchsorted(by_id, cases[controls.case])))

    def _from_risk_sets(
        self, sample: ControlSample, risk_set: SurvivalRisk | EventRisk, is_eligible: Value, stratum: Rows
    ) -> _Sampled:
        periods = self._until_time(risk_set) if isinstance(risk_set, SurvivalRisk) else self._between_onsets(risk_set)
        is_kept = is_eligible[periods.person] & (periods.first <= periods.last)
        person, first, last, ends_in_event = (column[is_kept] for column in periods)
        events = np.flatnonzero(ends_in_event & self.holds(sample.cases, is_eligible)[person])
        keys = self.history.population.keys[person[events]]
        earlier_events = np.arange(len(events)) - np.searchsorted(person[events], person[events])
        taken = np.arange(len(events))
        if sample.n_cases:
            taken = np.sort(np.argsort(keyed.uniforms(keys, _CASE_LOTS, earlier_events))[: sample.n_cases])
        taken = taken[np.argsort(last[events[taken]], kind="stable")]
        events, keys, counters = events[taken], keys[taken], earlier_events[taken] * _COUNTERS_PER_EVENT
        controls = risk_set_controls(
            RiskPeriods(stratum[person], first, last), events, sample.controls,
            lambda draw: keyed.uniforms(keys, _RISK_SET_DRAWS, counters + draw),
        )  # fmt: skip
        return _Sampled(person[events], Controls(person[controls.unit], controls.case), last[events])

    def _until_time(self, risk: SurvivalRisk) -> _TimeAtRisk:
        time = self.values(risk.time).astype(np.float64)
        entry = self.values(risk.entry).astype(np.float64) if risk.entry else np.zeros(len(time))
        is_event = np.isfinite(time) & (self.values(risk.status) > 0 if risk.status else True)
        # Whoever enters at the very time of another's event was not yet at risk. Rounding may put their own there.
        first = np.minimum(np.nextafter(entry, np.inf), time)
        return _TimeAtRisk(np.arange(len(time)), first, time, is_event)

    def _between_onsets(self, risk: EventRisk) -> _TimeAtRisk:
        history = self.history
        onset, free = history.values[onset_of(risk.node)], history.values[free_of(risk.node)]
        is_first = np.zeros(len(onset), np.bool_)
        is_first[history.offsets[:-1]] = True
        is_new = is_first.copy()
        is_new[1:] |= differs(onset)
        onsets = np.flatnonzero(is_new & ~np.isnan(onset))
        # After each spell, the next onset is possible from this time.
        resumes = np.fmax(np.maximum(free, 0.0 if self.continuous else 1.0), np.nextafter(onset, np.inf))
        # A period ends at each onset, and one more when follow-up does.
        person = np.concatenate([np.searchsorted(history.offsets, onsets, side="right") - 1, np.arange(history.size)])
        before_onset = np.where(is_first[onsets], history.start[onsets], resumes[onsets - 1])
        first = np.concatenate([np.minimum(before_onset, onset[onsets]), resumes[history.offsets[1:] - 1]])
        last = np.concatenate([onset[onsets], history.end])
        order = np.argsort(person, kind="stable")
        return _TimeAtRisk(person[order], first[order], last[order], order < len(onsets))

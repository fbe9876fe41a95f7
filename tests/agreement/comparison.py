"""Holds simdag against the interpreter on one generated spec: its tables, its effects and its graph."""

import math
import warnings
from functools import cache, partial

import yaml
from agreement.graphs import Diagram, missing_links
from generator import generate
from generator.output import a_question
from interpreter.estimands import estimand, subgroup, without_censoring
from interpreter.shapes import rows_of
from interpreter.simulation import simulate
from interpreter.values import RunMustStop
from interpreter.world import Link, World

import simdag_cli
from simdag_cli.describe.graph.formats import to_dagitty
from simdag_cli.describe.graph.structure import graph_of

# Hazards are integrated to a relative error of 1e-8, which later onsets and children inherit.
TOLERANCE = 1e-6
_SHARE_WITH_EFFECTS = 0.35
_SLICES = 5


class Disagreement(AssertionError):
    pass


class Case:
    """A generated spec, with the seed that both makes it and runs it."""

    def __init__(self, seed, folder):
        self.seed, self.draft = seed, generate(seed, folder)
        self.spec, self.replicates = self.draft.spec, self.draft.pick([1], [1], [2], [1, 2])
        self.settings = self.spec.get("interventions", {}).get("policy", {})
        for path, text in self.draft.files.items():
            path.write_text(text)
        self._worlds = cache(self._simulated)
        self._edges = cache(self._edges_of)

    def world(self, replicate, intervened, censoring=True, for_subgroup=False):
        intervened = intervened and bool(self.settings)
        return self._worlds(replicate, intervened, censoring, for_subgroup and intervened)

    def _simulated(self, replicate, intervened, censoring, for_subgroup):
        spec = self.spec if censoring else without_censoring(self.spec)
        settings = spec["interventions"]["policy"] if intervened else {}
        return simulate(
            World(spec, self.seed, replicate, settings, partial(self._edges, replicate), for_subgroup=for_subgroup)
        )

    def _edges_of(self, replicate, name, step):
        """Random graphs are taken as given, from a spec with nothing else in it."""
        network = next(network for network in self.spec["networks"] if network["name"] == name)
        bare = {"networks": [network], "td_nodes": [{"name": "X", "type": "identity", "formula": "net(count())"}]}
        sizes = {"n": self.spec["run"]["n"], "max_t": max(step, 1)}
        edges = simdag_cli.load(bare).network_edges(**sizes, seed=self.seed, replicate=replicate)
        edges = edges[edges[".time"] == step] if network["dynamic"] else edges
        return [Link(*pair) for pair in zip(edges["from"], edges["to"], strict=True)]

    def disagree(self, what):
        text = yaml.safe_dump(self.spec, sort_keys=False, default_flow_style=None, width=200)
        raise Disagreement(f"seed {self.seed}: {what}\n{text}")

    def outcomes(self, what, expect, find):
        """What the interpreter and simdag give, or None if both stop with an error."""
        try:
            expected = expect()
        except RunMustStop as reason:
            expected = reason
        try:
            found = find()
        except simdag_cli.SpecError as error:
            if isinstance(expected, RunMustStop):
                return None
            self.disagree(f"{what}: only simdag stops\n{error}")
        if isinstance(expected, RunMustStop):
            self.disagree(f"{what}: simdag goes on despite {expected}")
        return expected, found


def same(one, other):
    if isinstance(one, float | int) and isinstance(other, float | int):
        return math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    return one == other


def compare_tables(case, model):
    """Returns whether the run went to its end."""
    replicates = case.replicates
    chosen = {"replicates": len(replicates)} if replicates[1:] else {"replicate": replicates[0]}

    def expect():
        rows = [(replicate, row) for replicate in replicates for row in rows_of(case.world(replicate, True))]
        return [{".replicate": replicate} | row if replicates[1:] else row for replicate, row in rows]

    for engine in ("auto", "step") if case.draft.time == "events" else ("auto",):
        pair = case.outcomes(
            f"engine {engine}",
            expect,
            partial(model.table, seed=case.seed, engine=engine, jobs=1, **chosen),
        )
        if pair is None:
            return False
        expected, found = pair[0], pair[1].to_pylist()
        for wanted, row in zip(expected, found, strict=False):
            if list(wanted) != list(row) or not all(map(same, wanted.values(), row.values())):
                case.disagree(f"engine {engine}, {chosen}\nexpected {wanted}\nfound    {row}")
        if len(expected) != len(found):
            case.disagree(f"engine {engine}, {chosen}: {len(found)} rows, not {len(expected)}")
    return True


def compare_effects(case, model):
    question, replicates = a_question(case.draft), (1, 2)
    arms = {"do": "policy", "vs": "none"} if case.settings else {}

    def expect():
        world = partial(case.world, censoring=question.get("censoring", True))
        natural = [world(replicate, False) for replicate in replicates]
        members = subgroup(natural, question["where"]) if "where" in question else None
        worlds = (
            [[world(replicate, True, for_subgroup="where" in question) for replicate in replicates], natural]
            if arms
            else [natural]
        )
        return [estimand(arm, question["of"], at, members) for at in question.get("at", [None]) for arm in worlds]

    def find():
        effects = model.effect(**question, **arms, n=case.spec["run"]["n"], replicates=len(replicates), seed=case.seed)
        effects = effects if "at" in question else [effects]
        return [value for effect in effects for value in (effect.value, effect.reference)[: 1 + bool(arms)]]

    pair = case.outcomes(f"effect {question}", expect, find)
    if pair and not all(map(same, *pair)):
        case.disagree(f"effect {question}\nexpected {pair[0]}\nfound    {pair[1]}")
    case.draft.features |= {f"effect: {key}" for key in (*question, *arms) if pair}


def compare_graphs(case, model):
    slices = 1 if case.draft.time == "continuous" else min(case.spec["run"].get("max_t", 0), _SLICES)
    diagram = Diagram(to_dagitty(graph_of(model._program.plan, slices or None)))
    if absent := list(missing_links(case.world(case.replicates[0], True), diagram, slices)):
        case.disagree(f"the graph does not show that {'; '.join(absent[:5])}")


def compare(seed, folder):
    """Raises `Disagreement`, or returns the features of the spec; None if it was refused or rightly stopped."""
    case = Case(seed, folder)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simdag_cli.SimdagWarning)
        try:
            model = simdag_cli.load(case.spec)
            intervened = model.do(**case.settings) if case.settings else model
        except simdag_cli.SpecError as error:
            print(f"seed {seed} is refused: {error}")
            return None
        if not compare_tables(case, intervened):
            return None
        compare_graphs(case, intervened)
        if case.draft.chance(_SHARE_WITH_EFFECTS):
            compare_effects(case, model)
    return case.draft.features

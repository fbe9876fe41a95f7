"""Many event nodes, skipped one at a time, give the table that stepping gives."""

import math
import random

import pytest
from generator import generate
from generator.draft import Variable
from generator.nodes import a_node

import simdag_cli
from simdag_cli.engine import relay

EVENT = {"type": "time_to_event", "event_duration": 3}


@pytest.fixture
def relayed(monkeypatch):
    """For each block that tried, whether it came through."""
    outcomes, original = [], relay.relay

    def watched(*arguments):
        history = original(*arguments)
        outcomes.append(history is not None)
        return history

    monkeypatch.setattr(relay, "relay", watched)
    return outcomes


def ring(first_prob="0.02 * 3^E23", **sections):
    nodes = [{**EVENT, "name": f"E{k}", "prob": f"0.02 * 3^E{k - 1}" if k else first_prob} for k in range(24)]
    return {"td_nodes": nodes, "run": {"n": 200, "max_t": 30}, "output": {"shape": "final"}, **sections}


def assert_as_stepped(spec, seed=1, **options):
    model = simdag_cli.load(spec)
    assert model.table(seed=seed, jobs=1, **options).equals(model.table(seed=seed, engine="step", **options)), spec


def check_generated(seed):
    rng = random.Random(seed)
    names, max_t = [f"E{k}" for k in range(12)], rng.choice([1, 7, 25, 40])
    # Reading near neighbours makes chains, cycles and feedback between two.
    nearby = [[names[(k + rng.randint(-2, 2)) % 12] for _ in range(2)] for k in range(12)]
    draft = generate(seed, time="events", stages=("roots",))
    views = [draft.over_time().with_more(Variable(name, "event", True) for name in near) for near in nearby]
    nodes = [{"name": name, **a_node("event", view)} for name, view in zip(names, views, strict=True)]
    for node in nodes:
        node |= {"event_count": rng.random() < 0.3, "time_since_last": rng.random() < 0.3}
    starts = [{"name": f"{name}_event", "type": "identity", "formula": "U < 0.4"} for name in rng.sample(names, 3)]
    output = {"shape": rng.choice(["final", "long", "wide"]), "drop": rng.sample(names, 2)}
    if output["shape"] != "final":
        output["times"] = sorted({rng.randint(1, max_t) for _ in range(3)})
    spec = draft.spec | {"td_nodes": nodes, "run": {"n": 30, "max_t": max_t}, "output": output}
    spec["nodes"] += starts
    assert_as_stepped(spec, seed, replicates=rng.choice([1, 2]))


@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
@pytest.mark.parametrize("first", range(0, 60, 20))
def test_generated_specs(first, relayed, monkeypatch):
    monkeypatch.setattr(relay, "pays", relay.fits)
    monkeypatch.setattr(relay, "_SHARE_TO_TRY", math.inf)
    for seed in range(first, first + 20):
        check_generated(seed)
    assert relayed == [True] * 20


def test_a_ring_is_relayed(relayed):
    assert_as_stepped(ring())
    assert relayed == [True]


def test_an_effect_over_time_is_the_same(relayed, monkeypatch):
    model = simdag_cli.load(ring("ifelse(Z, 0.1, 0.02) * 3^E23", nodes=[{"name": "Z", "type": "rbernoulli"}]))

    def differences():
        effects = model.effect("mean(E1_event_count)", do="Z=1", vs="Z=0", at=[5, 20], n=500, seed=1)
        return [effect.difference for effect in effects]

    found = differences()
    assert set(relayed) == {True}
    monkeypatch.setattr(relay, "pays", lambda *_: False)
    assert found == differences()


@pytest.mark.parametrize(
    "sections",
    [
        {"run": {"n": 200, "max_t": 30, "remove_if": "E3"}},
        {"output": {"shape": "start_stop"}},
        {"output": {"shape": "long"}},
    ],
)
def test_what_does_not_fit_runs_together(sections, relayed):
    assert_as_stepped(ring(**sections))
    assert relayed == []


def test_a_forced_event_runs_together(relayed):
    assert_as_stepped(ring(), do={"E5": "t > 4"})
    assert relayed == []


@pytest.mark.parametrize("limit", ["_SHARE_TO_TRY", "_MOST_ENTRIES"])
def test_too_much_work_or_memory_gives_way(limit, relayed, monkeypatch):
    monkeypatch.setattr(relay, limit, 0)
    assert_as_stepped(ring())
    assert relayed == [False]


def test_a_fault_in_a_state_that_never_arises_is_no_fault(relayed):
    spec = ring("ifelse(t > 1 & !E1, 2, 1)")
    spec["td_nodes"][0]["event_duration"] = 1
    spec["td_nodes"][1] |= {"prob": "ifelse(E0, 1, 2)", "event_duration": "Inf"}
    assert_as_stepped(spec)
    assert relayed == [False]


def test_a_real_fault_is_reported(relayed):
    with pytest.raises(simdag_cli.SpecError, match=r"`E0` is 2 for person \d+ at step 9"):
        simdag_cli.load(ring("ifelse(t == 9, 2, 0)")).table(seed=1)
    assert relayed == [False]

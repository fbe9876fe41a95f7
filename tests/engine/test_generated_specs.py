"""Properties that must hold for any spec, tried on generated ones."""

import pytest
import reference
from generated import BASELINE, generate

import simdag_cli
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, compile_program
from simdag_cli.engine.options import EngineOptions
from simdag_cli.nodes.fields import Expression
from simdag_cli.spec.source import load_source
from simdag_cli.study.job import Job


def compiled(case, n=12):
    changes = Changes(intervention=Expression("rule") if "interventions" in case.spec else None)
    return compile_program(load_source(case.spec), changes, Overrides(n=Expression(n)))


def check_skipping(seed):
    case = generate(seed, skippable=True)
    program = compiled(case, n=60)
    assert program.plan.pace.obstacle is None, case.spec
    assert Job(program, seed).table().equals(Job(program, seed, engine=EngineOptions("step")).table()), case.spec


def check_against_loop(seed):
    case = generate(seed, skippable=seed % 2 == 0)
    people = simdag_cli.load({"nodes": BASELINE, "output": {"id": True}}).table(n=12, seed=seed).to_pylist()
    expected = [row for person in people for row in reference.rows(case, person, seed)]
    found = Job(compiled(case), seed, block_size=[5, None][seed % 3 == 0]).table().to_pylist()
    assert [list(row.items()) for row in found] == [list(row.items()) for row in expected], case.spec


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_skipping_and_stepping_give_identical_tables(first):
    for seed in range(first, first + 50):
        check_skipping(seed)


@pytest.mark.parametrize("first", range(1000, 1400, 50))
def test_every_shape_matches_a_plain_loop(first):
    for seed in range(first, first + 50):
        check_against_loop(seed)

"""Skipping gives the very table that stepping gives, in blocks of any size."""

import pytest
from generator import generate

from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, compile_program
from simdag_cli.engine.options import EngineOptions
from simdag_cli.nodes.fields import Expression
from simdag_cli.spec.source import load_source
from simdag_cli.study.job import Job

SPECS_PER_TEST = 40
LEAST_SHARE_SKIPPED = 0.6  # others have something that needs steps, such as `missing` on an event


@pytest.mark.parametrize("first", range(10_000, 10_160, SPECS_PER_TEST))
def test_skipping_and_stepping_give_identical_tables(first):
    skipped = 0
    for seed in range(first, first + SPECS_PER_TEST):
        spec = generate(seed, time="events", stages=("roots", "nodes", "options", "output")).spec
        changes = Changes(intervention=Expression("policy") if "interventions" in spec else None)
        program = compile_program(load_source(spec), changes, Overrides(n=Expression(60)))
        skipped += program.plan.skips()
        stepped = Job(program, seed, engine=EngineOptions("step")).table()
        assert Job(program, seed, block_size=[25, None][seed % 2]).table().equals(stepped), spec
    assert skipped >= LEAST_SHARE_SKIPPED * SPECS_PER_TEST

"""A method's value in a huge sample, where the model itself may change with the number of people."""

import pytest
from analysis.study_support import edit, estimates, study, write
from support import Z_LIMIT

from simdag_cli.analysis import true_values

SPEC = """
nodes:
  - {name: A, type: rbernoulli}
  - {name: Y, type: rnorm, mean: A * sum(A) / 100}
run: {n: 100}
analysis:
  estimands: {difference: {method: crude}}
  methods: {crude: {model: gaussian, formula: Y ~ A}}
"""
WARNING = "taken at n = 2,000, and may differ at the study's n"


@pytest.fixture(autouse=True)
def spec(folder, monkeypatch):
    monkeypatch.setattr(true_values, "_HUGE_SAMPLE", 2000)
    write("spec.yaml", SPEC)


def messages():
    result = study("--replicates", 2)
    assert len(estimates()) == 2
    return " ".join(result.err.split())


def test_an_aggregate_draws_a_warning():
    assert WARNING in messages()


def test_a_network_draws_a_warning():
    edit("spec.yaml", "nodes:", "networks: [{name: friends, type: erdos_renyi, p: 0.01}]\nnodes:")
    edit("spec.yaml", "A * sum(A) / 100", "A * net(sum(A))")
    assert WARNING in messages()


def test_a_balanced_allocation_draws_none():
    edit("spec.yaml", "type: rbernoulli", "type: assign")
    edit("spec.yaml", "A * sum(A) / 100", "A")
    assert "may differ" not in messages()


def test_following_the_advice_gives_the_value_at_that_n():
    edit("spec.yaml", "{method: crude}", "{method: crude, n: 100, replicates: 200}")
    assert "may differ" not in messages()
    row = estimates().iloc[0]
    assert abs(row.truth - 0.5) < Z_LIMIT * row.truth_mcse < 0.1

"""The set of ops is closed, and each has one meaning."""

from typing import get_args

import numpy as np
import pytest
from support import program, simulate

from simdag_cli.backends.numpy.draws import DRAWS
from simdag_cli.backends.numpy.samplers import FORMS
from simdag_cli.backends.numpy.terms import BUILDERS
from simdag_cli.expr.meanings import MEANINGS
from simdag_cli.expr.ops import OPS, PURE_OPS
from simdag_cli.samplers.draws import Draw
from simdag_cli.samplers.sampler import PluginSampler, SamplerForm


def test_every_op_and_every_record_has_an_entry_in_its_table():
    assert set(MEANINGS) == set(PURE_OPS)
    assert set(BUILDERS) == set(OPS) - {"literal", "param"}
    assert set(DRAWS) == set(get_args(Draw))
    assert set(FORMS) == set(get_args(SamplerForm)) - {PluginSampler}


@pytest.mark.parametrize(("link", "op"), [("logit", "expit"), ("log", "exp"), ("probit", "pnorm")])
def test_a_link_becomes_the_op_of_its_inverse(link, op):
    plan = program(f"nodes: [{{name: Y, type: binomial, formula: -.id, link: {link}}}]").plan
    (chance,) = plan.nodes[0].process.form.draws[0].parameters
    assert chance.term.op == op


def test_labels_are_matched_by_text_whatever_their_codes():
    frame = simulate(
        """
        params: {arm: "'b'"}
        nodes:
          - {name: C, type: rcategorical, categories: 3, labels: [a, b, "1"]}
          - {name: D, type: rcategorical, categories: 3, labels: ["1", c, b]}
          - {name: same, type: identity, formula: C == D}
          - {name: among, type: identity, formula: "C %in% c(D, 1)"}
          - {name: text_in_either, type: identity, formula: "arm %in% c(C, D)"}
          - {name: number_in_either, type: identity, formula: "1 %in% c(C, D, .id)"}
          - {name: constant, type: identity, formula: "arm %in% c('a', 'b') & arm != 'a'"}
          - {name: chosen, type: identity, formula: "ifelse(.id > 50, C, D)"}
        """,
        n=100,
    )
    c, d, ids = frame["C"].astype(str), frame["D"].astype(str), np.arange(1, 101)
    assert (frame["same"] == (c == d)).all()
    assert (frame["among"] == ((c == d) | (c == "1"))).all()
    assert (frame["text_in_either"] == ((c == "b") | (d == "b"))).all()
    assert (frame["number_in_either"] == ((c == "1") | (d == "1") | (ids == 1))).all()
    assert frame["constant"].all()
    assert (frame["chosen"].astype(str) == np.where(ids > 50, c, d)).all()

"""The exported graph never separates variables that depend on each other in simulated data."""

import numpy as np
import pytest
from agreement.graphs import exported
from support import Z_LIMIT, model

pytestmark = pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")

EVENT = "type: time_to_event, prob: 0.4"
PAIRS = "networks: [{name: g, type: watts_strogatz, k: 2, p: 0}]\n"
# A spec; two variables that depend on each other; and what that is conditional on.
DEPENDENT = {
    "an event that never ends": (f"td_nodes: [{{name: A, {EVENT}, event_duration: Inf}}]", "A_1 A_2"),
    "immunity": (f"td_nodes: [{{name: A, {EVENT}, immunity_duration: 3}}]", "A_1 A_3 A_2"),
    "events without a break": (f"td_nodes: [{{name: A, {EVENT}, event_duration: 2}}]", "A_1 A_4 A_2 A_3"),
    "a prevalent event": (
        f"""nodes: [{{name: B, type: rbernoulli}}]
td_nodes: [{{name: A, {EVENT}, immunity_duration: 3, prevalent: B}}]""",
        "B A_2 A_1",
    ),
    "a count": (
        f"td_nodes: [{{name: A, {EVENT}}}, {{name: Y, type: binomial, formula: 2 * A_event_count - 2}}]",
        "A_1 Y_3 A_2 A_3",
    ),
    "the immunity behind a clock": (
        f"""nodes: [{{name: B, type: rbernoulli}}]
td_nodes: [{{name: A, {EVENT}, immunity_duration: 1 + B}}, {{name: Y, type: identity, formula: is.na(A_time)}}]""",
        "B Y_2 A_1 A_2",
    ),
    "a subject effect": ("td_nodes: [{name: B, type: binomial, formula: (1|.id), var_corr: 4}]", "B_1 B_3 B_2"),
    "a group effect": (
        """nodes: [{name: g, type: rcategorical, categories: 500}]
td_nodes: [{name: B, type: binomial, formula: (1|g), var_corr: 4}]""",
        "B_1 B_2",
    ),
    "removal": (
        f"""td_nodes: [{{name: A, {EVENT}}}, {{name: B, type: rbernoulli}}]
run: {{remove_if: A}}""",
        "A_1 B_2",
    ),
    "the person's number": (
        "nodes: [{name: [A, B], type: binomial, formula: 4 * (.id %% 2) - 2}]",
        "A B",
    ),
    "neighbours": (
        PAIRS + "nodes: [{name: X, type: rbernoulli}, {name: [A, B], type: rbernoulli, p: net(mean(X))}]",
        "A B X",
    ),
    "the number of neighbours": (
        """networks: [{name: g, type: erdos_renyi, mean_degree: 1}]
nodes: [{name: [A, B], type: binomial, formula: 2 * net(count()) - 2}]""",
        "A B",
    ),
    "a value that comes back through neighbours": (
        PAIRS
        + """nodes:
  - {name: X, type: rbernoulli}
  - {name: A, type: rbernoulli, p: net(mean(X))}
  - {name: B, type: rbernoulli, p: net(mean(A))}""",
        "X B A",
    ),
    "a group that neighbours share": (
        PAIRS
        + """nodes:
  - {name: g, type: identity, formula: .id %/% 20, latent: true}
  - {name: W, type: binomial, formula: (1|g), var_corr: 9}
  - {name: X, type: binomial, formula: 2 * W - 1}
  - {name: Y, type: rbernoulli, p: net(mean(X))}""",
        "W Y X",
    ),
    "what happens between slices": (
        """td_nodes:
  - {name: A, type: next_time, rate: 0.5, event_duration: 0.01}
  - {name: [B, C], type: next_time, rate: 200 * A}
output: {shape: wide, times: [1, 2, 3, 4]}""",
        "B_1 C_1 A_1",
    ),
    "feedback within a slice": (
        """nodes: [{name: X, type: rbernoulli}]
td_nodes:
  - {name: A, type: next_time, rate: 3 * X + B}
  - {name: B, type: next_time, rate: 3 * A}
output: {shape: wide, times: [1, 2, 3, 4]}""",
        "X B_1",
    ),
}


def diagram_of(text, folder):
    return exported(text, folder, *(["--unroll", 4] if "td_nodes" in text else []))


def association(frame, one, other, given):
    """The largest z of a correlation of two binary columns within a stratum. A null counts as false."""
    frame = frame[[one, other, *given]].astype(float).fillna(0)
    strata = [stratum for _, stratum in frame.groupby(given)] if given else [frame]
    varied = [stratum for stratum in strata if stratum[one].std() > 0 and stratum[other].std() > 0]
    return max(abs(stratum[one].corr(stratum[other])) * np.sqrt(len(stratum)) for stratum in varied)


@pytest.mark.parametrize("case", DEPENDENT)
def test_dependent_variables_are_not_separated(case, tmp_path):
    text, names = DEPENDENT[case]
    one, other, *given = names.split()
    over_time = {"max_t": 4, "shape": "wide"} if "td_nodes" in text else {}
    assert association(model(text).simulate(n=6000, seed=1, **over_time), one, other, given) > 2 * Z_LIMIT
    diagram = diagram_of(text, tmp_path)
    assert {one, other, *given} <= diagram.names
    assert not diagram.separates(one, other, given)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (f"td_nodes: [{{name: A, {EVENT}}}]", "A_1 A_2"),
        (f"td_nodes: [{{name: A, {EVENT}, event_duration: Inf}}]", "A_1 A_3 A_2"),
        (f"td_nodes: [{{name: A, {EVENT}, immunity_duration: 3}}]", "A_1 A_4 A_2 A_3"),
        ("td_nodes: [{name: [A, B], type: binomial, formula: (1|.id), var_corr: 4}]", "A_1 B_2"),
        ("td_nodes: [{name: [A, B], type: next_time, rate: 1}]", "A_1 A_3 A_2"),
        (f"td_nodes: [{{name: A, {EVENT}}}, {{name: Y, type: binomial, formula: A}}]", "A_1 Y_2"),
    ],
)
def test_independent_variables_are_still_separated(text, names, tmp_path):
    one, other, *given = names.split()
    diagram = diagram_of(text, tmp_path)
    assert {one, other, *given} <= diagram.names
    assert diagram.separates(one, other, given)


def test_missing_shows_its_causes(tmp_path):
    text = """
nodes:
  - {name: A, type: rnorm, missing: 0.1}
  - {name: B, type: rnorm, missing: expit(A)}
td_nodes:
  - {name: C, type: rnorm, missing: "expit(C + coalesce(lag(C), B))"}
"""
    diagram = diagram_of(text, tmp_path)
    assert "missing(A)" in diagram.names
    assert not diagram.parents["missing(A)"]
    assert diagram.parents["missing(B)"] == {"A"}
    assert diagram.parents["missing(C)_2"] == {"B", "C_1", "C_2"}


def test_added_vertices_give_way_to_nodes_of_the_same_name(tmp_path):
    text = "td_nodes: [{name: removed, type: rbernoulli}]\nrun: {remove_if: removed}"
    assert diagram_of(text, tmp_path).parents["removed__2"] == {"removed_2", "removed__1"}


def test_a_plugin_may_look_at_every_step_within_its_history(tmp_path):
    (tmp_path / "code.py").write_text(
        "from simdag_cli import plugins\n\n"
        "@plugins.node(history=3, row_wise=True)\ndef echo(inputs):\n    return inputs.lag('A', 2)\n"
    )
    text = """
plugins: [code.py]
td_nodes: [{name: A, type: rnorm}, {name: Y, type: custom, function: echo, parents: [A]}]
"""
    assert exported(text, tmp_path, "--unroll", 5, "--allow-plugins").parents["Y_5"] == {"A_2", "A_3", "A_4", "A_5"}

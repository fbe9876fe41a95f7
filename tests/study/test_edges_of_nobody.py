"""The edges of a replicate whose units are all empty."""

from support import simdag


def test_it_is_refused_in_words(folder):
    (folder / "spec.yaml").write_text(
        "levels: [{name: school}, {name: pupil, size: 0}]\n"
        "networks: [{name: friends, type: erdos_renyi, p: 0.5}]\n"
        "nodes: [{name: X, type: rnorm}]\n"
    )
    outcome = simdag("edges", "spec.yaml", "--n", 3, "--seed", 1, "--out", "-")
    assert outcome.code == 2
    assert "all units are empty" in outcome.err

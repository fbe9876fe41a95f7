"""A method's value in a huge sample, where that sample holds only a few clusters."""

from analysis.study_support import edit, estimates, study, write
from support import Z_LIMIT

from simdag_cli.analysis import true_values

SPEC = """
nodes:
  - {name: site, type: rcategorical, categories: 6}
  - {name: A, type: identity, formula: site < 3}
  - {name: Y, type: gaussian, formula: A + (1|site), var_corr: 1, error: 1}
run: {n: 60}
analysis:
  estimands: {difference: {method: crude}}
  methods: {crude: {model: gaussian, formula: Y ~ A}}
"""


def test_the_error_of_the_truth_counts_the_clusters(folder, monkeypatch):
    monkeypatch.setattr(true_values, "_HUGE_SAMPLE", 30_000)
    write("spec.yaml", SPEC)
    study("--replicates", 2)
    row = estimates().iloc[0]
    assert abs(row.truth - 1) < Z_LIMIT * row.truth_mcse
    assert 0.1 < row.truth_mcse < 0.2  # sqrt(2/3 / 30) is 0.15


def test_a_single_sample_draws_a_warning(folder):
    write("spec.yaml", SPEC)
    edit("spec.yaml", "{method: crude}", "{method: crude, n: 2000}")
    assert "people share the random effects of `Y`" in " ".join(study("--replicates", 2).err.split())

import json
import random

import pytest
from support import SPECS, simdag

GOOD = "params: {p: 0.5}\nnodes: [{name: A, type: rbernoulli, p: p}]\n"


def check(folder, text, *flags):
    (folder / "spec.yaml").write_text(text)
    return simdag("check", "spec.yaml", *flags)


def test_every_spec_is_clean():
    outcome = simdag("check", *SPECS, "--strict", "--allow-plugins")
    assert (outcome.code, outcome.err) == (0, "".join(f"{path}: ok\n" for path in SPECS))


def test_many_specs_and_all_their_errors(folder):
    (folder / "good.yaml").write_text(GOOD)
    (folder / "bad.yaml").write_text(
        "nodes:\n  - {name: A, type: rnorm, mean: B}\n  - {name: C, type: rnorm, sd: -1}\n"
    )
    outcome = simdag("check", "bad.yaml", "absent.yaml", "good.yaml")
    assert outcome.code == 2
    for words in ("unknown name `B`", "`sd` of `C` is -1", "bad.yaml: failed, with 2 errors", "absent.yaml: failed"):
        assert words in outcome.err
    assert outcome.err.endswith("good.yaml: ok\n")
    assert simdag("check", "good.yaml", "--quiet") == (0, "", "")

    outcome = simdag("check", "good.yaml", "bad.yaml", "--json")
    result = json.loads(outcome.out)
    assert (outcome.code, outcome.err, result["ok"]) == (2, "", False)
    assert result["specs"][0] == {"spec": "good.yaml", "ok": True, "diagnostics": []}
    first = result["specs"][1]["diagnostics"][0]
    assert first | {"hint": None} == {
        "severity": "error", "message": "unknown name `B`", "hint": None,
        "file": "bad.yaml", "line": 2, "column": 34, "path": "nodes[0] (A).mean",
    }  # fmt: skip


def test_unused_params_warn_and_fail_only_if_strict(folder):
    text = GOOD.replace("p: 0.5", "base: 1, p: base / 2, inner: 1, outer: 2 * inner, size: 10") + "run: {n: size}"
    outcome = check(folder, text)
    assert outcome.code == 0
    assert [line for line in outcome.err.splitlines() if line.startswith("warning")] == [
        f"warning: the param `{name}` is never used" for name in ("inner", "outer")
    ]
    assert check(folder, text, "--strict").code == 2


def test_a_param_of_an_intervention_is_used(folder):
    text = GOOD.replace("p: 0.5", "p: 0.5, q: 0.1") + "interventions: {rare: {A: {type: rbernoulli, p: q}}}"
    assert check(folder, text, "--strict").code == 0


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("interventions: {odd: {A: 3}}", "it must be TRUE or FALSE (under the intervention `odd`)"),
        ("scenarios: {grid: {p: [0.1, 1.5, 2]}}", "is 1.5, but must be between 0 and 1 (under the scenario `p=1.5`)"),
        (f"scenarios: {{grid: {{p: [0.1, 7], n: {list(range(1, 900))}}}}}", "(under the scenario `p=7,n=1`)"),
        (
            "td_nodes: [{name: X, type: rnorm}]\nrun: {max_t: 3}\noutput: {times: [5]}",
            "time 5 is after `max_t`, which is 3",
        ),
    ],
    ids=["intervention", "scenario", "large grid", "output"],
)
def test_faults_that_only_some_runs_would_meet(folder, addition, message):
    outcome = check(folder, GOOD + addition)
    assert (outcome.code, outcome.err.count("error:")) == (2, 1)
    assert message in outcome.err


def test_a_value_that_does_not_exist_yet(folder):
    outcome = check(folder, "td_nodes:\n  - {name: Y, type: time_to_event, prob: 0.01 * Y_time_since_last}")
    assert outcome.code == 0
    assert "warning: `Y_time_since_last` is NA until the first onset of `Y`" in outcome.err
    assert "spec.yaml:2:49" in outcome.err


def test_feedback_that_an_intervention_cuts_is_not_blamed(folder):
    text = """
td_nodes: [{name: A, type: time_to_event, prob: 0.1 + B/9}, {name: B, type: time_to_event, prob: A/9}]
interventions: {always: {B: true}}
"""
    assert check(folder, text, "--strict").code == 0


def test_plugins_do_not_run_unless_allowed(folder):
    (folder / "code.py").write_text("open('ran', 'w').close()")
    outcome = check(folder, GOOD + "plugins: [code.py]")
    assert (outcome.code, (folder / "ran").exists()) == (2, False)
    assert "--allow-plugins" in outcome.err


def test_a_large_shuffled_model(folder):
    generator = random.Random(1)
    nodes = [{"name": "V0", "type": "rnorm"}]
    for index in range(1, 2000):
        formula = " + ".join(f"0.1*V{generator.randrange(index)}" for _ in range(2))
        nodes.append({"name": f"V{index}", "type": "gaussian", "formula": formula, "error": 1})
    generator.shuffle(nodes)
    assert check(folder, json.dumps({"nodes": nodes}, indent=1)).code == 0
    assert simdag("summary", "spec.yaml").out.count(" ~ Normal(") == 2000
    assert simdag("report", "spec.yaml", "--n", 20, "--out", "report.html").code == 0
    page = (folder / "report.html").read_text()
    assert "There is no picture: a picture of 2,000 nodes" in page
    assert "1,800 more are not shown." in page

import json
import re

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit
from support import ROOT, Z_LIMIT, error_of, model, simdag

from simdag_cli import SimdagError, SimdagWarning, SpecError, load

N = 20_000
PREVALENCE = """# A comment that stays.
params:
  b0: 0   # solved
  b1: 1
nodes:
  - {name: X, type: rnorm}
  - {name: Y, type: binomial, formula: b0 + b1*X}
calibrate:
  - {param: b0, target: mean(Y), value: 0.1}
"""
CENSORING = """
params: {rate: 5}
nodes:
  - name: T
    type: cox
    formula: 0
    surv_dist: exponential
    lambda: 0.5
    cens_dist: rexp
    cens_args: {rate: rate}
    max_time: 4
calibrate: [{param: rate, target: 1 - mean(T_status), value: %s}]
"""


def prevalence(b0, b1=1):
    return stats.norm.expect(lambda x: expit(b0 + b1 * x))


def assert_share(found, wanted, n=N):
    assert abs(found - wanted) < Z_LIMIT * np.sqrt(wanted * (1 - wanted) / n)


@pytest.mark.parametrize("start", [0, -60, 1e4, 1e308])
def test_a_prevalence_from_any_start(start):
    result = model(PREVALENCE).with_params(b0=start).calibrate(n=N, seed=1)
    assert_share(prevalence(result.params["b0"]), 0.1)


def test_what_is_achieved_comes_from_another_seed():
    compiled = model(PREVALENCE)
    result = compiled.calibrate(n=N, seed=1)
    solved = compiled.with_params(**result.params)
    assert abs(solved.simulate(n=N, seed=1).Y.mean() - 0.1) <= result.achieved_se["b0"] / 2
    assert result.achieved["b0"] == pytest.approx(solved.simulate(n=N, seed=2).Y.mean())


def test_thirty_percent_censoring_at_a_fixed_follow_up():
    total = model(CENSORING % 0.3).calibrate(n=N, seed=1).params["rate"] + 0.5
    assert_share(1 - 0.5 / total * (1 - np.exp(-4 * total)), 0.3)


def test_an_unreachable_target_says_what_can_be_reached():
    with pytest.raises(SpecError, match=r"`1 - mean\(T_status\)` cannot reach 0.05") as caught:
        model(CENSORING % 0.05).calibrate(n=N, seed=1)
    low, high = map(float, re.search(r"only from (\S+) to (\S+)", str(caught.value)).groups())
    assert_share(low, np.exp(-2))
    assert high == 1


def test_several_at_once_hit_their_targets_on_a_fresh_seed():
    compiled = load(ROOT / "specs/cookbook/calibration.yaml")
    solved = compiled.with_params(**compiled.calibrate(n=N, seed=1).params)
    for of, arms, wanted in [
        ("mean(A)", {}, 0.3),
        ("mean(Y)", {}, 0.2),
        ("mean(Y)", {"do": "A=1", "vs": "A=0"}, -0.05),
        ("1 - mean(T_status)", {}, 0.3),
    ]:
        effect = solved.effect(of, **arms, n=N, seed=99)
        found, error = (effect.difference, effect.difference_se) if arms else (effect.value, effect.value_se)
        assert abs(found - wanted) < Z_LIMIT * np.sqrt(2) * error


def test_targets_that_each_depend_on_the_others_param():
    result = model(
        """
        params: {m: 0, s: 1}
        nodes: [{name: Y, type: rnorm, mean: m, sd: s}]
        calibrate:
          - {param: m, target: sd(Y), value: 3}
          - {param: s, target: mean(Y > 0), value: pnorm(2 / 3)}
        """
    ).calibrate(n=N, seed=1)
    assert result.params == pytest.approx({"m": 2, "s": 3}, abs=Z_LIMIT * 4 / np.sqrt(N))


def test_a_smooth_target_through_a_mediator_is_met_exactly():
    result = model(
        """
        params: {a: 0}
        nodes:
          - {name: A, type: rbernoulli}
          - {name: M, type: gaussian, formula: a*A, error: 1}
          - {name: Y, type: gaussian, formula: A + 4*M, error: 1}
        interventions: {treated: {A: true}}
        calibrate: [{param: a, target: mean(Y), do: treated, vs: A=0, value: 2}]
        """
    ).calibrate(n=100, seed=1)
    assert result.params == {"a": 0.25}


def test_incidence_and_a_risk_ratio_over_time():
    params = (
        model(
            """
            params: {p: 0.5, rr: 1}
            nodes: [{name: A, type: rbernoulli}]
            td_nodes: [{name: Y, type: time_to_event, prob: p * rr^A, event_duration: Inf}]
            run: {max_t: 30}
            calibrate:
              - {param: p, target: mean(Y), where: not A, at: 10, value: 0.1}
              - {param: rr, target: mean(Y), do: {A: 1}, vs: {A: 0}, contrast: ratio, value: 2}
            """
        )
        .calibrate(n=N, seed=1)
        .params
    )
    assert_share(1 - (1 - params["p"]) ** 10, 0.1, n=N / 2)
    risks = 1 - (1 - params["p"] * np.array([params["rr"], 1])) ** 30
    assert_share(risks[1] / risks[0], 0.5, n=N * risks[0])


def test_clusters_are_calibrated_over_replicates():
    text = PREVALENCE.replace("b1*X}", "(1|C), var_corr: 1}").replace(
        "X, type: rnorm", "C, type: rcategorical, categories: 5"
    )
    result = model(text).calibrate(n=50, replicates=200, seed=1)
    assert result.achieved_se["b0"] > 1.2 * np.sqrt(0.09 / 10_000)
    assert abs(prevalence(result.params["b0"]) - 0.1) < Z_LIMIT * result.achieved_se["b0"]


def test_a_target_that_is_reached_only_near_a_turning_point():
    text = "params: {p: 0.05}\nnodes: [{name: Y, type: rbernoulli, p: p}]\n"
    result = model(text + "calibrate: [{param: p, target: sd(Y), value: 0.499}]").calibrate(n=N, seed=1)
    assert_share(0.5 - abs(result.params["p"] - 0.5), 0.5 - np.sqrt(0.25 - 0.499**2))


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ("{param: a, target: mean(Y), value: 5, lower: -1, upper: 2}", "only from -1 to 2 within its bounds"),
        ("{param: b, target: mean(Y), value: 5}", "it is 0 at every value of `b`"),
        ("{param: a, target: mean(floor(Y)), value: 2.5}", "it jumps from 2 to 3 as `a` passes 3"),
        ("{param: a, target: mean(Y + NA), value: 1}", "is NA for person 1"),
        ("{param: a, target: mean(Z), value: 1}, {param: b, target: mean(Z), value: 2}", "no values were found that"),
    ],
)
def test_what_cannot_be_solved(targets, message):
    nodes = "[{name: Y, type: identity, formula: a}, {name: Z, type: identity, formula: a + b}]"
    with pytest.raises(SpecError, match=re.escape(message)):
        model(f"params: {{a: 0, b: 0}}\nnodes: {nodes}\ncalibrate: [{targets}]").calibrate(n=2, seed=1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("param: b0", "param: B0", "did you mean `b0`?"),
        ("b0: 0", "b0: true", "only a number can be calibrated"),
        ("target: mean(Y)", "target: Y", "aggregate it"),
        ("value: 0.1", "value: X", "`X` is not a param"),
        ("0.1}", "0.1, lower: 1, upper: 0}", "`upper` must be above `lower`"),
        ("0.1}", "0.1, contrast: ratio}", "`contrast` has no effect without `vs`"),
        ("0.1}", "0.1, do: treated}", "unknown intervention `treated`"),
        ("0.1}", "0.1, do: {Z: 1}}", "`Z` is not a node"),
        ("0.1}", "0.1, vs: 3}", "expected an intervention's name"),
        ("0.1}", "0.1, at: 3}", "no time to choose"),
        ("0.1}", "0.1}\n  - {param: b0, target: mean(X), value: 0}", "`b0` already has a target"),
    ],
)
def test_faults_in_the_section_are_found_without_running(old, new, message):
    error = error_of(PREVALENCE.replace(old, new))
    assert message in error
    assert "calibrate[" in error


def test_run_does_not_calibrate():
    assert_share(model(PREVALENCE).simulate(n=N, seed=1).Y.mean(), 0.5)


def calibrate(*arguments):
    return simdag("calibrate", "spec.yaml", "--n", N, "--seed", 1, *arguments)


@pytest.mark.parametrize(("out", "newline"), [("new.yaml", "\n"), ("spec.yaml", "\r\n")])
def test_out_changes_only_the_values_and_adds_their_record(folder, out, newline):
    (folder / "spec.yaml").write_text(PREVALENCE, newline=newline)
    b0 = json.loads(calibrate("--out", out, "--set", "b1=0", "--json").out)["params"]["b0"]
    assert b0 == pytest.approx(logit(0.1), abs=Z_LIMIT / np.sqrt(0.09 * N))
    expected = PREVALENCE.replace("b0: 0", f"b0: {b0}").replace("b1: 1", "b1: 0").replace("\n", newline)
    record = f'calibrated: {{params: "[0-9a-f]{{12}}"}}{newline}'
    assert re.fullmatch(re.escape(expected) + record, (folder / out).read_bytes().decode())


def test_run_uses_each_scenarios_solution(folder):
    scenarios = "scenarios:\n  grid: {b1: [0, 2]}  # slopes\n  named:\n    steep: {b1: 4}\n"
    (folder / "spec.yaml").write_text(PREVALENCE + scenarios)
    for _ in range(2):  # the second time, the solutions are there already
        outcome = calibrate("--all-scenarios", "--out", "spec.yaml")
        assert [line.split()[0] for line in outcome.out.splitlines()] == ["scenario", "b1=0", "b1=2", "steep"]
    assert "grid: {b1: [0, 2]}  # slopes" in (folder / "spec.yaml").read_text()
    for name in ("b1=0", "b1=2", "steep"):
        written = simdag("run", "spec.yaml", "--scenario", name, "--n", N, "--seed", 7, "--out", "-").out
        assert_share(written.count("TRUE") / N, 0.1, n=N / 2)
    assert "--all-scenarios solves each" in calibrate().err


def test_a_spec_from_a_dict_can_be_written(folder):
    spec = {"params": {"a": 0}, "nodes": [{"name": "Y", "type": "identity", "formula": "2 * a"}]}
    load(spec | {"calibrate": [{"param": "a", "target": "mean(Y)", "value": 3}]}).calibrate(n=2, out="out.yaml")
    assert load("out.yaml").simulate(n=1, seed=1).Y[0] == 3


def test_a_spec_that_was_edited_meanwhile_is_left_alone(folder):
    (folder / "spec.yaml").write_text(PREVALENCE)
    compiled = load("spec.yaml")
    (folder / "spec.yaml").write_text(PREVALENCE + "# more\n")
    with pytest.raises(SimdagError, match="has changed since it was read"):
        compiled.calibrate(n=100, seed=1, out="spec.yaml")
    assert (folder / "spec.yaml").read_text().endswith("# more\n")


@pytest.mark.parametrize(
    ("given", "label"), [("plain", "plain"), (r"a\\b", r"a\\b"), ("end\\", "end\\"), (r'"it\'s \"x\""', 'it\'s "x"')]
)
def test_a_text_param_that_was_set_is_written_as_it_is(folder, given, label):
    spec = PREVALENCE.replace("  b1: 1\n", "  b1: 1\n  arm: \"'x'\"\n")
    (folder / "spec.yaml").write_text(
        spec.replace("nodes:\n", "nodes:\n  - {name: L, type: rconstant, constant: arm}\n")
    )
    load("spec.yaml").with_params(arm=given).calibrate(n=1000, seed=1, out="out.yaml")
    assert load("out.yaml").table(n=1, seed=1)["L"].to_pylist() == [label]


def test_paths_that_a_copy_elsewhere_would_break_draw_a_warning(folder):
    (folder / "elsewhere").mkdir()
    (folder / "x.csv").write_text("W\n1\n2\n")
    (folder / "spec.yaml").write_text(PREVALENCE + "data: {path: x.csv, resample: true}\n")
    with pytest.warns(SimdagWarning, match="names `x.csv`, which is relative to another folder"):
        load("spec.yaml").calibrate(n=100, seed=1, out="elsewhere/spec.yaml")


@pytest.mark.parametrize(
    ("text", "out", "message"),
    [
        (PREVALENCE, "out.toml", "must end in .yaml"),
        (PREVALENCE, "nowhere/out.yaml", "does not exist"),
        (PREVALENCE.replace("0.1", "1.5"), "spec.yaml", "only from 0 to 1"),
        (PREVALENCE.partition("calibrate")[0], "out.yaml", "the spec has no `calibrate` section"),
    ],
    ids=["language", "folder", "unreachable", "nothing"],
)
def test_nothing_is_written_after_a_fault(folder, text, out, message):
    (folder / "spec.yaml").write_text(text)
    outcome = calibrate("--out", out)
    assert outcome.code == 2
    assert message in outcome.err
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [("spec.yaml", text)]


def one_target(start, node, target, value):
    text = f"params: {{p: {start}}}\nnodes: [{{name: Y, type: {node}}}]\n"
    return model(text + f"calibrate: [{{param: p, target: {target}, value: {value}}}]").calibrate(n=N, seed=1)


@pytest.mark.parametrize(
    ("start", "node", "value", "solution"),
    [
        (1e-12, "rnorm, mean: p", -5, -5),
        (0, "rnorm, mean: p", 1e9, 1e9),
        (1e12, "rexp, rate: p", 1e4, 1e-4),
    ],
)
def test_a_solution_many_powers_of_ten_from_the_start(start, node, value, solution):
    assert one_target(start, node, "mean(Y)", value).params["p"] == pytest.approx(solution, rel=Z_LIMIT / np.sqrt(N))


def test_a_range_without_an_end_says_so():
    with pytest.raises(SpecError, match=r"cannot reach -1: `p` can bring it only from 0 to Inf"):
        one_target(1, "rnorm, sd: p", "sd(Y)", -1)


def test_a_param_that_must_be_whole_stays_whole():
    assert one_target(3, "rbinom, size: p, prob: 0.5", "mean(Y)", 10).params == {"p": 20}
    with pytest.raises(SpecError, match=r"cannot reach 10.25: it jumps from .* as `p` passes 20.5"):
        one_target(3, "rbinom, size: p, prob: 0.5", "mean(Y)", 10.25)


@pytest.mark.parametrize(("dropout", "event"), [(1000, 1e-9), (1e-9, 1e5)])
def test_two_competing_rates_from_poor_starts(dropout, event):
    text = f"""
params: {{dropout: {dropout}, event: {event}}}
nodes: [{{name: T, type: aalen, formula: event, cens_dist: rexp, cens_args: {{rate: dropout}}, max_time: 5}}]
calibrate:
  - {{param: dropout, target: mean(T_status == 0 & T_time < 5), value: 0.3}}
  - {{param: event, target: mean(T_status), value: 0.4}}
"""
    rates = np.array(list(model(text).calibrate(n=N, seed=1).params.values()))
    for share, wanted in zip(rates / rates.sum() * -np.expm1(-5 * rates.sum()), (0.3, 0.4), strict=True):
        assert_share(share, wanted)


GROWING = """
params: {years: 2}
nodes: [{name: T, type: cox, formula: 0, surv_dist: exponential, lambda: 0.1, max_time: years}]
calibrate: [{param: years, target: sum(T_status), value: %s}]
run: {n: round(100*years)}
"""


@pytest.mark.parametrize("events", [150, 20])
def test_n_may_follow_a_calibrated_param(events):
    result = model(GROWING % events).calibrate(replicates=200, seed=1)
    years, error = result.params["years"], result.achieved_se["years"]
    assert abs(round(100 * years) * -np.expm1(-0.1 * years) - events) < Z_LIMIT * error
    assert error < 1


def test_n_itself_can_be_calibrated():
    text = "params: {size: 10}\nnodes: [{name: Y, type: rbernoulli, p: 0.9}]\nrun: {n: size}\n"
    result = model(text + "calibrate: [{param: size, target: sum(Y), value: 45.4}]").calibrate(replicates=2000, seed=1)
    assert result.params["size"] in (50, 51)


def test_a_true_risk_is_calibrated_beside_the_share_censored():
    text = CENSORING.replace("0.5", "hazard").replace("{rate: 5}", "{rate: 5, hazard: 1}") % (
        "0.5}, {param: hazard, target: mean(T_status), at: 6, censoring: false, value: 0.7"
    )
    params = model(text).calibrate(n=N, seed=1).params
    assert_share(-np.expm1(-6 * params["hazard"]), 0.7)
    total = params["rate"] + params["hazard"]
    assert_share(params["hazard"] / total * -np.expm1(-4 * total), 0.5)

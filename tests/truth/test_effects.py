import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit
from support import Z_LIMIT, model, program, simdag

from simdag_cli import SimdagWarning, SpecError
from simdag_cli.api import Model
from simdag_cli.truth.progress import ProgressListener

N = 40_000
LINEAR = """
params: {b: 2}
nodes:
  - {name: U, type: rnorm, latent: true}
  - {name: A, type: binomial, formula: U, link: probit}
  - {name: M, type: gaussian, formula: 0.5*A, error: 1}
  - {name: Y, type: gaussian, formula: 1 + b*A + 3*M + U + A*U, error: 1}
interventions: {treated: {A: true}}
scenarios: {grid: {b: [0, 1]}}
"""
LOGISTIC = """
nodes:
  - {name: X, type: rnorm}
  - {name: A, type: binomial, formula: X}
  - {name: Y, type: binomial, formula: -1 + A + 2*X}
run: {n: 50}
"""
SURVIVAL = """
nodes: [{name: A, type: rbernoulli}]
td_nodes:
  - {name: Y, type: time_to_event, prob: 'ifelse(A, 0.02, 0.05)', event_duration: Inf}
run: {max_t: 20, remove_if: Y}
"""
CLUSTERED = """
nodes:
  - {name: C, type: rcategorical, categories: 4}
  - {name: A, type: rbernoulli}
  - {name: Y, type: gaussian, formula: A + (A|C), var_corr: [[1, 0], [0, 1]], error: 1}
run: {n: 40}
"""


def assert_close(effect, **expected):
    for kind, value in expected.items():
        error = getattr(effect, f"{kind}_se")
        assert error < 0.1 * max(abs(value), 0.1)
        assert abs(getattr(effect, kind) - value) <= Z_LIMIT * error + 1e-9, kind


def contrasts(first, second):
    odds_ratio = first / (1 - first) / (second / (1 - second))
    return {
        "value": first,
        "reference": second,
        "difference": first - second,
        "ratio": first / second,
        "odds_ratio": odds_ratio,
    }


def test_a_linear_model():
    linear = model(LINEAR)
    effect = linear.effect("mean(Y)", do="treated", vs={"A": False}, n=N, seed=1)
    assert_close(effect, value=4.5, reference=1, difference=3.5, ratio=4.5)
    assert effect.difference_se == pytest.approx(1 / np.sqrt(N), rel=0.02)  # only A*U differs between people
    assert effect.odds_ratio is None
    assert_close(linear.effect("sd(Y)", do="A=1", vs="A=0", n=N, seed=1), value=np.sqrt(14), reference=np.sqrt(11))
    direct = linear.effect("mean(Y - A*U)", do=["A=1", "M=0"], vs=["A=0", "M=0"], n=N, seed=1)
    assert (direct.difference, direct.difference_se) == pytest.approx((2, 0), abs=1e-8)


def test_the_effect_in_the_treated():
    effect = model(LINEAR).effect("mean(Y)", do="A=1", vs="A=0", where="A", n=N, seed=1)
    assert_close(effect, difference=3.5 + 1 / np.sqrt(np.pi))


def test_a_logistic_model():
    risks = [stats.norm.expect(lambda x, a=a: expit(-1 + a + 2 * x)) for a in (1, 0)]
    logistic = model(LOGISTIC)
    assert_close(logistic.effect("mean(Y)", do="A=1", vs="A=0", n=N, seed=1), **contrasts(*risks))
    assert_close(logistic.effect("logit(mean(Y))", do="A=0", n=N, seed=1), value=logit(risks[1]))
    observed = 2 * stats.norm.expect(lambda x: expit(x) * expit(2 * x))
    assert_close(logistic.effect("sum(A & Y) / sum(A)", n=N, seed=1), value=observed)


@pytest.mark.parametrize("noise", ["", " + 0*sin(t)"], ids=["skipping", "stepping"])
def test_a_survival_curve_in_discrete_time(noise):
    survival = model(SURVIVAL.replace("0.05)", f"0.05){noise}"))
    curve = survival.effect("mean(Y)", do="A=1", vs="A=0", at=[20, 1, 7], n=N, seed=1)
    assert [effect.time for effect in curve] == [1, 7, 20]
    for effect in curve:
        assert_close(effect, **contrasts(1 - 0.98**effect.time, 1 - 0.95**effect.time))
    assert survival.effect("mean(Y)", do="A=1", n=N, seed=1).value == curve[-1].value
    assert_close(survival.effect("sum(Y) / sum(t)", do="A=0", at=10, n=N, seed=1), value=0.05)


def test_continuous_time():
    recurrent = model("td_nodes: [{name: Y, type: next_time, rate: 0.5, event_duration: 1e-9}]\nrun: {max_t: 4}")
    for effect in recurrent.effect("mean(Y_event_count)", at=[0.5, 4], n=N // 4, seed=1):
        assert_close(effect, value=effect.time / 2)


def test_it_is_the_aggregate_of_the_data_of_that_seed():
    logistic = model(LOGISTIC)
    data = logistic.do(A=True).simulate(n=N, seed=3)
    assert logistic.effect("mean(Y)", do="A=1", n=N, seed=3).value == pytest.approx(data.Y.mean(), rel=1e-12)
    assert logistic.effect("sd(X + 1e9)", n=N, seed=3).value == pytest.approx(data.X.std(), rel=1e-7)
    assert logistic.effect("mean(X + 1e9)", n=N, seed=3).value_se == pytest.approx(data.X.sem(), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "of", "options", "kinds"),
    [
        (LOGISTIC, "mean(Y)", {"n": 1000, "where": "A"}, ("value", "reference", "difference", "ratio", "odds_ratio")),
        (LINEAR, "log(sd(Y)) + sum(Y * (U > 0)) / sum(U > 0) / 9", {"n": 1000}, ("value", "difference")),
        (CLUSTERED, "mean(Y)", {"replicates": 30}, ("value", "difference")),
    ],
    ids=["proportions", "function", "clusters"],
)
def test_standard_errors_match_the_spread_over_seeds(text, of, options, kinds):
    compiled, seeds = model(text), 120
    effects = [compiled.effect(of, do="A=1", vs="A=0", seed=seed, **options) for seed in range(seeds)]
    for kind in kinds:
        spread = np.std([getattr(effect, kind) for effect in effects], ddof=1)
        error = np.sqrt(np.mean([getattr(effect, f"{kind}_se") ** 2 for effect in effects]))
        assert abs(np.log(spread / error)) < Z_LIMIT / np.sqrt(2 * seeds), kind


@pytest.mark.parametrize(
    ("nodes", "sizes"),
    [
        ("{name: Y, type: rbernoulli}", (1_000_000, 1)),
        ("{name: Y, type: gaussian, formula: (1|.id), var_corr: 1, error: 1}", (1_000_000, 1)),
        ("{name: Y, type: gaussian, formula: .id + (1|.id), var_corr: 1, error: 1}", (25_000, 40)),
        ("{name: Y, type: rbernoulli}, {name: Z, type: identity, formula: mean(Y)}", (25_000, 40)),
    ],
)
def test_n_is_large_unless_it_is_part_of_the_model(nodes, sizes):
    effect = model(f"nodes: [{nodes}]\nrun: {{n: 25000}}").effect("mean(Y)", seed=1)
    assert (effect.n, effect.replicates) == sizes


def test_totals_and_conditions_are_per_replicate_of_the_studys_n():
    coins = model("nodes: [{name: Y, type: rbernoulli, p: 0.1}]\nrun: {n: 20}")
    for of, value in [
        ("sum(Y)", 2),
        ("any(Y)", 1 - 0.9**20),
        ("all(!Y)", 0.9**20),
        ("sum(Y) >= 2", stats.binom.sf(1, 20, 0.1)),
    ]:
        assert_close(coins.effect(of, replicates=4000, seed=1), value=value)
    assert_close(coins.effect("mean((Y - mean(Y))^2)", replicates=500, seed=1), value=0.09 * 19 / 20)


def test_data_that_fixes_the_people_adds_no_error_of_its_own(folder):
    (folder / "people.csv").write_text("X\n" + "0\n100\n" * 10)
    fixed = model("data: people.csv\nnodes: [{name: Y, type: gaussian, formula: X, error: 1}]")
    effect = fixed.effect("mean(Y)", replicates=500, seed=1)
    assert effect.value_se == pytest.approx(0.01, rel=Z_LIMIT / np.sqrt(1000))


def test_spillover_in_a_network_and_an_arm_that_is_not_coupled():
    spillover = model(
        """
        networks: [{name: ring, type: watts_strogatz, k: 2, p: 0}]
        nodes: [{name: A, type: rbernoulli, p: 0.25}, {name: Y, type: identity, formula: A + net(sum(A))}]
        run: {n: 200}
        """
    )
    assert_close(spillover.effect("mean(Y)", do="A=1", vs="none", replicates=40, seed=1), value=3, reference=0.75)
    assert_close(spillover.effect("mean(net(sum(A)))", where="A", replicates=100, seed=1), value=0.5)
    assigned = model("nodes: [{name: A, type: assign}]\nrun: {n: 20000}")
    assert_close(assigned.effect("mean(A)", do="A=1", vs="none", replicates=2, seed=1), difference=0.5)


def test_memory_does_not_grow_with_n():
    linear = model(LINEAR)
    linear.effect("mean(Y)", n=10, seed=1)
    peaks = []
    for n in (250_000, 2_000_000):
        tracemalloc.start()
        linear.effect("mean(Y)", do="A=1", vs="A=0", n=n, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # Keeping even one byte for each further person would show.
    assert peaks[1] - peaks[0] < 1_750_000


def test_na_is_left_out_only_on_request():
    partial = model("nodes: [{name: Y, type: identity, formula: 'ifelse(X > 0, NA, 1)'}, {name: X, type: rnorm}]")
    for options in ({"of": "mean(Y)"}, {"of": "mean(X)", "where": "Y > 0"}):
        with pytest.raises(SpecError, match="is NA for person"):
            partial.effect(**options, n=100, seed=1)
    assert partial.effect("mean(Y, na.rm = TRUE)", n=100, seed=1).value == 1
    assert partial.effect("mean(Y)", where="X < 0", n=100, seed=1).value == 1


def test_the_mean_of_an_event_that_ends_draws_a_warning():
    with pytest.warns(SimdagWarning, match="write `Y_event_count > 0`"):
        model(SURVIVAL.replace("Inf", "3")).effect("mean(Y)", n=100, seed=1)


def test_the_command(folder):
    (folder / "spec.yaml").write_text(LINEAR)
    common = ("effect", "spec.yaml", "--of", "mean(Y)", "--do", "treated", "--vs", "A=0", "--n", N, "--seed", 1)
    expected = model(LINEAR).with_params(b=5).effect("mean(Y)", do="treated", vs="A=0", n=N, seed=1)
    record = json.loads(simdag(*common, "--set", "b=5", "--json").out)
    assert (record["difference"], record["difference_se"]) == (expected.difference, expected.difference_se)
    assert f"difference       {expected.difference - 3:.4f} ± 0.0050\n" in simdag(*common).out
    records = json.loads(simdag(*common, "--all-scenarios", "--json").out)
    assert [record["scenario"] for record in records] == ["b=0", "b=1"]
    assert records[1]["difference"] - records[0]["difference"] == pytest.approx(1)
    assert json.loads(simdag(*common, "--scenario", "b=1", "--json").out) == records[1]


def test_options_that_only_python_can_get_wrong():
    for options, message in [({"seed": -1}, "> seed"), ({"at": []}, "cannot be empty"), ({"do": {"A": {}}}, "`type`")]:
        with pytest.raises(SpecError, match=message):
            model(SURVIVAL).effect("mean(Y)", **options)


def test_plugins(folder):
    (folder / "f.py").write_text("from simdag_cli import plugins\n@plugins.function\ndef twice(x):\n    return 2 * x\n")
    (folder / "spec.yaml").write_text("plugins: f.py\nnodes: [{name: Y, type: rconstant, constant: 2}]\nrun: {n: 5}")
    arguments = ("effect", "spec.yaml", "--of", "mean(twice(Y))", "--replicates", 2)
    assert simdag(*arguments, "--allow-plugins").out == "value  4 ± 0\n"
    assert "--allow-plugins" in simdag(*arguments).err


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (LINEAR, ["--of", "Y"], "aggregate it, as in `mean(Y)`"),
        (LINEAR, ["--of", "b + 1"], "expected an aggregate"),
        (LINEAR, ["--of", "mean(YY)"], "unknown name `YY`"),
        (LINEAR, ["--of", "log(mean(-Y))"], "has no finite value"),
        (LINEAR, ["--of", "mean(Y / 0)"], "Inf for person 1"),
        (LINEAR, ["--do", "treatd"], "did you mean `treated`?"),
        (LINEAR, ["--do", "A=2"], "`A` cannot be set to 2"),
        (LINEAR, ["--vs", "b=2"], "it is a param"),
        (LINEAR, ["--where", "U > 50"], "none of 100 people is in this subgroup"),
        (LINEAR, ["--at", "3"], "no time to choose without `td_nodes`"),
        (LINEAR, ["--out", "truth.txt"], "cannot tell the format"),
        (LINEAR, ["--out", "nowhere/truth.csv"], "does not exist"),
        (LINEAR, ["--n", "1"], "at least 2 people"),
        (LINEAR, ["--scenario", "b=7"], "unknown scenario"),
        (LINEAR, ["--scenario", "b=1", "--set", "b=2"], "the scenario `b=1` sets `b` too"),
        (CLUSTERED, ["--replicates", "1"], "at least 2 replicates, since people share"),
        (SURVIVAL, ["--at", "5,30"], "time 30 is after `max_t`"),
        (SURVIVAL, ["--at", "2.5"], "must be a whole number"),
        (SURVIVAL, ["--of", "mean(lag(Y))"], "`lag` does not work on the final state"),
    ],
    ids=lambda value: "" if "\n" in value else str(value),
)
def test_faults(folder, text, arguments, message):
    (folder / "spec.yaml").write_text(text)
    outcome = simdag("effect", "spec.yaml", "--of", "mean(Y)", "--n", 100, "--seed", 1, *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_change_cannot_overrule_a_scenarios_intervention():
    changed = model(LINEAR.replace("{b: [0, 1]}", "{intervention: [treated]}")).do(A=False)
    with pytest.raises(SpecError, match="the scenario `intervention=treated` sets `A` too"):
        changed.effect("mean(Y)", n=100, seed=1, all_scenarios=True)


def test_times_may_be_listed_as_in_r(folder):
    (folder / "spec.yaml").write_text("td_nodes: [{name: Y, type: identity, formula: 2*t}]")
    out = simdag("effect", "spec.yaml", "--of", "mean(Y)", "--n", 2, "--at", "c(1, 3)", "--json").out
    assert [(record["time"], record["value"]) for record in json.loads(out)] == [(1, 2), (3, 6)]


@pytest.mark.parametrize(("name", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet), ("json", pd.read_json)])
def test_out_writes_what_json_prints(folder, name, read):
    (folder / "spec.yaml").write_text(LINEAR)
    arguments = ["--of", "mean(Y)", "--do", "A=1", "--vs", "A=0", "--all-scenarios", "--n", 50, "--seed", 1, "--json"]
    printed = pd.DataFrame(json.loads(simdag("effect", "spec.yaml", *arguments, "--out", f"truth.{name}").out))
    written = read(folder / f"truth.{name}")
    assert list(written.scenario) == ["b=0", "b=1"]
    pd.testing.assert_frame_equal(written.iloc[:, 1:].astype(float), printed.iloc[:, 1:].astype(float))


def test_progress_is_told_of_every_person():
    class Counter(ProgressListener):
        expected = done = 0

        def start(self, people):
            self.expected += people

        def advance(self, people):
            self.done += people

    counter = Counter()
    Model(program(LINEAR), counter).effect("mean(Y)", n=N, seed=1, all_scenarios=True)
    assert counter.done == counter.expected == 2 * N

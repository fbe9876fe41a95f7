"""Every jump and bump of a hazard is found, in `basehaz`, in `next_time` and when steps are skipped."""

import random
import warnings
from math import erf, pi, sqrt

import numpy as np
import pytest
from support import assert_mean, error_of, model, program, simdag, simulate

import simdag_cli
from simdag_cli.numerics.hazards.integral import TOLERANCE

# Many of these hazards give everyone the same status, of which a run warns.
pytestmark = pytest.mark.filterwarnings("ignore:`T_status` is:simdag_cli.SimdagWarning")

PEOPLE = "{name: U, type: runif, min: 1, max: 2}"
END = 1000
erf = np.vectorize(erf)


def spec_of(kind, hazard, end=END):
    if kind == "next_time":
        return f"nodes: [{PEOPLE}]\ntd_nodes: [{{name: T, type: next_time, rate: '{hazard}'}}]\nrun: {{max_t: {end}}}"
    cause = f"type: cox, basehaz: '{hazard}'" if kind != "cox each" else f"type: cox, basehaz: '({hazard}) * (U > 0)'"
    node = cause if kind != "competing" else f"type: competing_risks, causes: [{{{cause}}}]"
    return f"nodes: [{PEOPLE}, {{name: T, {node}, max_time: {end}}}]"


def onsets(kind, hazard, end=END, n=200):
    """Each person's U, and their event time or Inf."""
    rows = simulate(spec_of(kind, hazard, end), n=n, **({"shape": "final"} if kind == "next_time" else {}))
    happened = rows.T_event if kind == "next_time" else rows.T_status == 1
    return rows.U.to_numpy(), np.where(happened, rows.T_time, np.inf)


def assert_spends_the_budget(kind, hazard, cumulative, end=END, tolerance=TOLERANCE):
    (u, time), (_, budget) = onsets(kind, hazard, end), onsets(kind, 1)
    happened = time < np.inf
    assert happened.sum() > 10
    assert np.array_equal(happened, budget <= cumulative(np.full(len(u), float(end)), u))
    assert cumulative(time[happened], u[happened]) == pytest.approx(budget[happened], rel=tolerance)


def within(t, start, length):
    return np.clip(t - start, 0, length)


def periodic(t, period, length):
    return t // period * length + np.minimum(t % period, length)


def triangle(t, centre, half):
    x = np.clip((t - centre) / half, -1, 1)
    return half * (0.5 + x - x * np.abs(x) / 2)


def gaussian(t, centre, width):
    return width * sqrt(pi) / 2 * (1 + erf((t - centre) / width))


KINDS = ["cox", "cox each", "next_time"]
WINDOWS = {
    "ifelse(t > 700 & t <= 707, 0.1, 0.0001)": lambda t, u: 0.0001 * t + 0.0999 * within(t, 700, 7),
    "U * t > 700 & t * U < 701": lambda t, u: within(t, 700 / u, 1 / u),
    "700 - t / U < 300 & t < 400 * U + 1": lambda t, u: within(t, 400 * u, 1),
    "0.1 * (t %% (100 * U) < 1)": lambda t, u: 0.1 * periodic(t, 100 * u, 1),
    "0.1 * (-t %% -(100 * U) > -U)": lambda t, u: 0.1 * periodic(t, 100 * u, u),
    "0.02 * ((t %% 365) %% 100 < 1)": lambda t, u: 0.02 * (4 * (t // 365) + periodic(t % 365, 100, 1)),
    "abs(abs(t - 500) - 100 * U) < 0.25": lambda t, u: sum(within(t, 499.75 + s * 100 * u, 0.5) for s in (-1, 1)),
    "pmin(t * U, 800) %/% U == 333": lambda t, u: within(t, 333, 1),
    "floor(pmin(t / U, 20)) %in% c(7, 9)": lambda t, u: within(t, 7 * u, u) + within(t, 9 * u, u),
    "ceiling(30 - t * U) == 4": lambda t, u: within(t, 26 / u, 1 / u),
    "10 * (round(pmin(t, 9), 1) == 7.5)": lambda t, u: 10 * within(t, 7.45, 0.1),
    "case_when(t < 300 * U, 0, t < 300 * U + 1, 2, 0)": lambda t, u: 2 * within(t, 300 * u, 1),
    "interp(t, c(0, 600, 601, 602), c(0, 0, 2, 0)) > 1": lambda t, u: within(t, 600.5, 1),
    "clip(t - 600, 0, 1) %% 1 > 0": lambda t, u: within(t, 600, 1),
    "ifelse(pmax(0, 1 - abs(t - 600)), 0.5, 0)": lambda t, u: 0.5 * within(t, 599, 2),
    "t %% Inf > 600 & (t - 601) / 0 < 0": lambda t, u: within(t, 600, 1),
    "interp(t / U, c(400, 400.5, 401), c(0, 1, 0))": lambda t, u: triangle(t, 400.5 * u, u / 2),
    "pmax(0, 1 - abs(t - 400 * U))": lambda t, u: triangle(t, 400 * u, 1),
    "1e-6 * t + (t > 700 & t < 701)": lambda t, u: 5e-7 * t**2 + within(t, 700, 1),
    "(t < 601) * coalesce(sqrt(t - 600), 0)": lambda t, u: within(t, 600, 1) ** 1.5 / 1.5,
}
BUMPS = {
    "0.001 + exp(-(t - 700)^2)": lambda t, u: 0.001 * t + gaussian(t, 700, 1),
    "0.001 + 0.001 * exp(-(t - 300 * U)^2 / 0.01)": lambda t, u: 0.001 * (t + gaussian(t, 300 * u, 0.1)),
    "(t - 700)^2 * exp(-(t - 700)^2)": lambda t, u: (gaussian(t, 700, 1) - (t - 700) * np.exp(-((t - 700) ** 2))) / 2,
    "exp((t - 700) * (700 - t))": lambda t, u: gaussian(t, 700, 1),
    "1000 * exp(-(1000 * (log(t) - 6.5))^2) / t": lambda t, u: gaussian(1000 * np.log(t), 6500, 1),
    "expit(20 * (t - 700)) - expit(20 * (t - 701))": (
        lambda t, u: (np.logaddexp(0, 20 * (t - 700)) - np.logaddexp(0, 20 * (t - 701))) / 20
    ),
    "pmax(0, 1 - (t - 700)^2)": lambda t, u: within(t, 699, 2) ** 2 - within(t, 699, 2) ** 3 / 3,
    "exp(-(200 * cos(t / 400))^2) * abs(sin(pmin(t, 999999) / 400))": (
        lambda t, u: 2 * gaussian(-200 * np.cos(t / 400), 0, 1)
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("hazard", [*WINDOWS, *BUMPS])
def test_each_onset_is_where_the_cumulative_hazard_reaches_the_budget(kind, hazard):
    assert program(spec_of(kind, hazard)).warnings == ()
    assert_spends_the_budget(kind, hazard, {**WINDOWS, **BUMPS}[hazard])


def test_a_cause_of_competing_risks_has_its_windows():
    for hazard in list(WINDOWS)[:2]:
        assert_spends_the_budget("competing", hazard, WINDOWS[hazard])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("start", "width"), [(700, 2**-30), (1e6, 2**-10), (1e6, 2**-30)])
def test_a_window_may_be_very_short_and_very_late(kind, start, width):
    _, time = onsets(kind, f"(t > {start} & t <= {start} + {width!r}) / {width!r}", end=2e6)
    assert np.array_equal(time < np.inf, onsets(kind, 1)[1] <= 1)
    assert ((start < time) & (time <= start + width))[time < np.inf].all()


def test_a_risk_window_in_a_baseline_hazard():
    rows = simulate(spec_of("cox", "ifelse(t > 700 & t <= 707, 0.1, 0.0001)", 3650), n=20_000)
    assert_mean(rows.T_status, 1 - np.exp(-0.7 - 0.3643))


def test_a_cycle_whose_length_is_a_node():
    spec = """
        nodes: [{name: cycle, type: rconstant, constant: 28}]
        td_nodes: [{name: Y, type: next_time, rate: "ifelse(t %% cycle < 1, 0.03, 0)"}]
    """
    assert_mean(simulate(spec, n=20_000, max_t=730, shape="final").Y_event, 1 - np.exp(-27 * 0.03))


def test_a_window_on_a_clock():
    spec = f"""
        nodes: [{PEOPLE}]
        td_nodes:
          - {{name: A, type: next_time, rate: 1}}
          - {{name: T, type: next_time, rate: "coalesce(abs(A_time_since_last / U - 300) < 0.5, 0)"}}
    """
    rows, (_, budget) = simulate(spec, n=200, max_t=END, shape="final"), onsets("next_time", 1)
    expected = np.where(budget <= rows.U, rows.A_time + 299.5 * rows.U + budget, np.nan)
    assert rows.T_time.to_numpy() == pytest.approx(expected, rel=1e-12, nan_ok=True)


@pytest.mark.parametrize("kind", ["cox", "next_time"])
@pytest.mark.parametrize(
    ("hazard", "words"),
    [
        ("0.1 * (sin(t) > 0.99)", "`sin(t) > 0.99` may jump at times that cannot be located"),
        ("0.1 * (floor(t^2) > 3)", "`floor(t^2)` may jump"),
        ("0.1 + 1 %% (t + 1)", "`1 %% (t + 1)` may jump"),
        ("0.1 + is.na(log(sin(t)))", "`is.na(log(sin(t)))` may jump"),
        ("0.1 + (t == 5)", "`t == 5` holds for an instant only"),
        ("0.1 + ((t + U) %% 7 %in% c(1, 2))", "holds for an instant only"),
    ],
)
def test_check_and_run_say_what_may_be_missed(kind, hazard, words, tmp_path):
    (spec := tmp_path / "spec.yaml").write_text(spec_of(kind, hazard, 6))
    for outcome in simdag("check", spec), simdag("run", spec, "--n", 3, "--out", tmp_path / "out.csv"):
        assert outcome.code == 0
        assert (outcome.out + outcome.err).count("warning:") == 1
        assert words in outcome.out + outcome.err


def test_a_plugins_function_of_time_is_not_called_smooth(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from simdag_cli.plugins import function\n@function(row_wise=True)\ndef season(x):\n    return 0.1 + 0 * x\n"
    )
    text = "plugins: [mine.py]\n" + spec_of("next_time", "season(t)")
    (found,) = program(text, tmp_path).warnings
    assert "`season(t)` may jump" in found.message
    (spec := tmp_path / "spec.yaml").write_text(text)
    explained = " ".join(simdag("explain", spec, "--allow-plugins").out.split())
    assert "may miss a short window of `season(t)`" in explained
    by_month = model(text.replace("season(t)", "season(t %/% 30)"), tmp_path)
    assert by_month.simulate(n=200, seed=1, shape="final").T_time.to_numpy() == pytest.approx(
        onsets("next_time", 0.1)[1]
    )


@pytest.mark.parametrize("kind", ["cox", "next_time"])
def test_a_plugins_function_of_time_must_be_row_wise(kind, tmp_path):
    (tmp_path / "mine.py").write_text("from simdag_cli.plugins import function\n@function\ndef up(x):\n    return x\n")
    with pytest.raises(simdag_cli.SpecError, match="`row_wise=True`"):
        program("plugins: [mine.py]\n" + spec_of(kind, "up(t)"), tmp_path)


@pytest.mark.parametrize("hazard", ["coalesce(exp(-T_time_since_last), 0)", "0.1 * (pmin(t, 5) == 5)", "1 + sin(t)"])
def test_a_harmless_hazard_gets_no_warning(hazard):
    assert program(spec_of("next_time", hazard)).warnings == ()


UNDERFLOWING = "1e-3 * (1.5*t^0.5*exp(-t^1.5) + t*exp(-0.5*t^2)) / (exp(-t^1.5) + exp(-0.5*t^2))"


@pytest.mark.parametrize("kind", ["cox", "next_time"])
def test_a_hazard_that_underflows_to_nan_names_the_person_and_the_time(kind):
    found = error_of(spec_of(kind, UNDERFLOWING, 500), n=5)
    assert "for person " in found
    assert "is NaN at t = 82." in found


@pytest.mark.parametrize("kind", ["cox", "cox each"])
@pytest.mark.parametrize("hazard", ["0.1 * sqrt(5 - t)", "case_when(t < 5, 0.1)"])
def test_a_nan_is_an_error_only_for_those_who_reach_it(kind, hazard):
    assert "is NaN for person " in (found := error_of(spec_of(kind, hazard)))
    assert " at t = 5," in found
    assert (onsets(kind, f"100 * {hazard}")[1] < 5).all()


def test_a_hazard_that_reads_na_gives_na():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simdag_cli.SimdagWarning)
        for hazard in ("X * t", "X * (t > 1)"):
            unknown = "{name: X, type: identity, formula: 'ifelse(.id > 1, 1, NA)'}"
            spec = f"nodes: [{unknown}, {{name: T, type: cox, basehaz: {hazard}, max_time: 9}}]"
            assert simulate(spec, n=3).T_time.isna().tolist() == [True, False, False]


def random_line(rng, depth):
    if not depth:
        return rng.choice(["t", "t", "(t * U)", "(9 - t / U)", "coalesce(A_time_since_last, 3)"])
    x, y, c = (
        random_line(rng, depth - 1),
        random_line(rng, rng.randrange(depth)),
        rng.choice(["U", "3", "(4 * U)", "-5"]),
    )
    return rng.choice(
        [
            *(f"({x} {operator} {c})" for operator in ("+", "*", "/", "%%", "%/%")),
            *(f"{function}({x} / {c})" for function in ("floor", "ceiling", "round", "as.integer")),
            f"abs({x} - {c})",
            f"({x} - {y})",
            f"pmin({x}, {y}, 12)",
            f"clip({x}, {c}, {y})",
            f"ifelse({x} > {c}, {y}, {c})",
            f"interp({x}, c(-2, 1, 2, 8), c(0, 9, 1, 5))",
        ]
    )


def random_condition(seed):
    rng = random.Random(seed)
    return (
        f"{random_line(rng, 3)} {rng.choice(['<', '>='])} {rng.choice(['1.37', 'U', random_line(rng, 0) + ' + 0.137'])}"
    )


@pytest.mark.parametrize("seed", range(25))
def test_skipping_finds_every_change_of_a_generated_condition(seed):
    spec = f"""
        nodes: [{PEOPLE}]
        td_nodes:
          - {{name: A, type: time_to_event, prob: 0.03}}
          - {{name: Y, type: time_to_event, prob: "0.9 * ({random_condition(seed)})"}}
        run: {{n: 8, max_t: 40}}
    """
    assert program(spec).plan.pace.obstacle is None
    assert simulate(spec).equals(simulate(spec, engine="step"))


@pytest.mark.parametrize("seed", range(25))
def test_a_generated_rule_holds_wherever_its_plain_value_says(seed):
    condition = random_condition(seed)
    spec = f"""
        nodes: [{PEOPLE}]
        td_nodes:
          - {{name: A, type: next_time, rate: 0.2, event_duration: 1}}
          - {{name: R, type: next_time, rate: 0}}
        run: {{n: 8, max_t: 12}}
    """
    times = np.sort(np.random.default_rng(seed).uniform(0, 12, 60)).tolist()
    effects = model(spec).effect(f"mean(R != ({condition}))", do={"R": condition}, at=times, n=8, seed=1)
    assert [effect.value for effect in effects] == [0] * len(times)

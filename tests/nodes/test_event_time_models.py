"""`cumhaz`, right truncation, and the models and waits of `next_time`."""

import numpy as np
import pytest
from scipy import stats
from support import assert_mean, error_of, simulate

BASELINES = {
    "weibull": "{shape: 1.5, scale: 2}",
    "exp": "{rate: 0.5}",
    "lnorm": "{meanlog: 0.5, sdlog: 0.7}",
    "gamma": "{shape: 2, rate: 1.5}",
    "loglogistic": "{shape: 2.5, scale: 1.5}",
}


def survival(fields, **options):
    return simulate(f"nodes: [{{name: X, type: rnorm}}, {{name: T, {fields}}}]", **{"n": 300, **options})


@pytest.mark.parametrize("more", ["", ", left: 0.7", ", max_time: 2"])
def test_a_cumulative_hazard_gives_the_times_of_its_closed_form(more):
    own, closed = (
        survival(f"type: cox, formula: 0.5*X, {baseline}{more}")
        for baseline in ("cumhaz: 0.2*t^1.5", "lambda: 0.2, gamma: 1.5")
    )
    np.testing.assert_allclose(own.astype(float), closed.astype(float), rtol=1e-12)


def test_a_cumulative_hazard_may_jump_and_level_off():
    data = survival("type: cox, formula: 0, cumhaz: 1 - exp(-t) + 0.5*(t >= 2)", n=5000)
    assert_mean(data.T_time == np.inf, np.exp(-1.5))
    assert_mean(data.T_time == 2, np.exp(np.expm1(-2)) * -np.expm1(-0.5))


@pytest.mark.parametrize(
    "model",
    [
        "type: cox, formula: 0, lambda: 0.25, gamma: 2",
        "type: cox, formula: 0, cumhaz: t^2/4",
        "type: cox, formula: 0, basehaz: t/2",
        "type: aftreg, formula: 0, baseline: weibull, baseline_args: {shape: 2, scale: 2}",
    ],
)
@pytest.mark.parametrize("right", [1e-3, 2.5])
def test_right_truncation(model, right):
    times, law = survival(f"{model}, left: {right / 4}, right: {right}").T_time, stats.weibull_min(2, scale=2)
    shares = (law.cdf(times) - law.cdf(right / 4)) / (law.cdf(right) - law.cdf(right / 4))
    plain = survival("type: cox, formula: 0, lambda: 1, gamma: 1").T_time
    np.testing.assert_allclose(shares, -np.expm1(-plain), atol=1e-7)


@pytest.mark.parametrize(
    ("model", "baseline"),
    list(
        zip(
            ["aftreg", "ahreg", "ehreg", "poreg", "ypreg"] * 2,
            [*BASELINES, *list(BASELINES)[2:], "weibull", "exp"],
            strict=True,
        )
    ),
)
def test_next_time_has_the_law_of_the_survival_node(model, baseline):
    fields = f"formula: 0.6, baseline: {baseline}, baseline_args: {BASELINES[baseline]}"
    fields += ", formula_phi: -0.4" * (model in ("ehreg", "ypreg"))
    expected = survival(f"type: {model}, {fields}", n=20_000).T_time
    found = simulate(
        f"td_nodes: [{{name: Y, type: next_time, model: {model}, {fields}}}]", n=2000, max_t=50, shape="final"
    )
    assert stats.ks_2samp(found.Y_time.fillna(50), expected.clip(upper=50)).pvalue > 1e-4


def test_prob_fun_and_link():
    same = ["rate: 0.25", "prob_fun: 0.25", "formula: 0.25, link: identity", "formula: qlogis(0.25), link: logit"]
    times = [simulate(f"td_nodes: [{{name: Y, type: next_time, {one}}}]", n=20, shape="final").Y_time for one in same]
    np.testing.assert_allclose(times[1:], [times[0]] * 3, rtol=1e-12)


def test_waits_are_independent_and_begin_when_immunity_ends():
    spec = """
        td_nodes:
          - {name: Y, type: next_time, wait: {type: rgamma, shape: 3 + Y_event_count}, event_duration: 1}
          - {name: Z, type: next_time, rate: 0.5, event_duration: 1}
        run: {remove_if: Y_event_count == 3}
        output: {drop: Z}
    """
    rows = simulate(spec, n=2000)
    waits = (rows.stop - rows.start)[~rows.Y].to_numpy().reshape(-1, 3)
    for index, column in enumerate(waits.T):
        assert stats.kstest(column, stats.gamma(3 + index).cdf).pvalue > 1e-4
    assert_mean((waits[:, 0] - 3) * (waits[:, 1] - 4), 0)


@pytest.mark.parametrize(
    ("section", "node", "message"),
    [
        ("nodes", "cox, formula: 0, cumhaz: 1 + t", "must be 0 at t = 0 and never fall"),
        ("nodes", "cox, formula: 0, cumhaz: t*exp(-t)", "must be 0 at t = 0 and never fall"),
        ("nodes", "cox, formula: 0, cumhaz: t, lambda: 1", "has no effect beside `cumhaz`"),
        ("nodes", "aalen, formula: 0, right: 3", "no chance of an event up to `right`"),
        (
            "nodes",
            "competing_risks, right: 1, causes: [{type: aalen, formula: 1}, {type: aalen, formula: 1}]",
            "several causes",
        ),
        ("td_nodes", "next_time, wait: {type: rnorm}", "but must be above 0"),
        ("td_nodes", "next_time, wait: {type: rpois, lambda: 1}", "cannot be a `wait`"),
        ("td_nodes", "next_time, wait: {type: rexp, rate: t}", "a `wait` can read only"),
        ("td_nodes", "next_time, wait: {type: rexp}, rate: 1", "has no effect beside `wait`"),
        ("td_nodes", "next_time, model: ypreg, formula: 0, baseline: exp", "`formula_phi` is missing"),
        ("td_nodes", "next_time, model: aalen, formula: 1, link: log", "has no effect beside `model`"),
    ],
)
def test_faults(section, node, message):
    assert message in error_of(f"{section}: [{{name: Y, type: {node}}}]")

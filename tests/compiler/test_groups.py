"""`per` and `levels`."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import simdag_cli
from simdag_cli.compiler.program import with_overrides
from simdag_cli.study.job import Job
from simdag_cli.study.options import overrides_of

COOKBOOK = Path(__file__).parents[2] / "specs" / "cookbook"
SITE = {"name": "site", "type": "rcategorical", "categories": 7}
LEVELS = [{"name": "school"}, {"name": "class", "size": "classes"}, {"name": "pupil", "size": "pupils"}]
NESTED = [
    {"name": "classes", "per": "school", "type": "rpois", "lambda": 1.5},
    {"name": "S", "per": "school", "type": "rnorm"},
    {"name": "pupils", "per": "class", "type": "rpois", "lambda": "2 + (S > 0)"},
    {"name": "Y", "type": "rnorm", "mean": "S"},
]


def model(*nodes, **sections):
    return simdag_cli.load({"nodes": list(nodes), **sections})


def nested(*nodes, **sections):
    return model(*NESTED, *nodes, levels=LEVELS, **sections)


def normal(name, per, **fields):
    return {"name": name, "type": "rnorm", "per": per, **fields}


def is_shared(data, name, *groups):
    return (data.groupby(list(groups))[name].nunique() == 1).all()


def test_a_draw_follows_the_groups_value_and_not_who_is_in_it():
    def draws(site, n):
        data = model(site, normal("X", "site")).simulate(n=n, seed=1)
        assert is_shared(data, "X", "site")
        return data.groupby("site")["X"].first().to_dict()

    found = draws(SITE, 200)
    assert found == draws({"name": "site", "type": "identity", "formula": ".id %% 7"}, 20)
    assert len(set(found.values())) == 7


def test_one_draw_for_the_replicate():
    data = model(normal("X", ".replicate")).simulate(n=3, replicates=500, seed=1)
    assert is_shared(data, "X", ".replicate")
    assert stats.kstest(data["X"][::3], "norm").pvalue > 0.001


def test_no_group_gives_na():
    site = {"name": "site", "type": "identity", "formula": "ifelse(.id > 2, 1, NA)"}
    data = model(site, {"name": "X", "type": "rbernoulli", "per": "site"}).simulate(n=4, seed=1)
    assert data["X"].isna().tolist() == [True, True, False, False]


def test_only_what_cannot_be_proved_shared_couples_people():
    proved = model(SITE, normal("X", "site", mean="site"), normal("Z", "site", mean="exp(X)"))
    assert not proved._program.plan.coupling
    halves = {"name": "half", "type": "identity", "formula": ".id %/% 2"}
    unproved = model(halves, normal("X", "half", mean=".id %/% 4"))
    assert unproved._program.plan.coupling
    assert is_shared(unproved.simulate(n=20, seed=1), "X", "half")


def test_a_parameter_that_differs_within_a_group_stops_the_run():
    late = model(normal("X", ".replicate", mean=".id > 60000"))  # in another block, were there blocks
    with pytest.raises(simdag_cli.SpecError, match=r"`\.id > 60000` differs within it.*person 60001"):
        late.simulate(n=60_001, seed=1)


def test_groups_get_a_new_draw_at_each_step_and_may_remember_the_last():
    td_nodes = [normal("X", "site", mean="0.5 * X")]
    stepped = model(SITE, normal("X", "site"), td_nodes=td_nodes, run={"remove_if": "t > .id %% 4"})
    data = stepped.simulate(n=200, max_t=3, seed=1)
    assert not stepped._program.plan.coupling
    assert is_shared(data, "X", "site", ".time") and data["X"].nunique() == 21


def test_group_effects_can_be_correlated_and_their_noise_read():
    pair = {"name": "pair", "type": "identity", "formula": ".id %/% 2"}
    nodes = pair, normal("A", "pair"), normal("B", "pair"), {"name": "U", "type": "identity", "formula": "noise(A)"}
    data = model(*nodes, correlations=[{"nodes": ["A", "B"], "rho": 0.6}]).simulate(n=4000, seed=1)
    assert is_shared(data, "B", "pair")
    assert data["A"].corr(data["B"]) == pytest.approx(0.6, abs=4 * (1 - 0.6**2) / np.sqrt(2000))
    np.testing.assert_allclose(stats.norm.cdf(data["A"]), data["U"])


def test_a_replacement_keeps_the_groups_unless_it_names_others():
    base = model(SITE, normal("X", "site"))
    plain = base.simulate(n=50, seed=1)["X"]
    np.testing.assert_allclose(base.do(X={"type": "rnorm", "mean": 3}).simulate(n=50, seed=1)["X"], plain + 3)
    np.testing.assert_allclose(base.do(X="natural(X) + .id").simulate(n=50, seed=1)["X"], plain + np.arange(1, 51))
    assert base.do(X={"type": "rnorm", "per": ".id"}).simulate(n=50, seed=1)["X"].nunique() == 50


def test_the_error_of_an_effect_counts_groups_and_not_people():
    grouped = model({"name": "site", "type": "identity", "formula": ".id %% 4"}, normal("X", "site"))
    effect = grouped.effect(of="mean(X)", n=100, replicates=400, seed=1)
    assert effect.value_se == pytest.approx(1 / np.sqrt(4 * 400), rel=4 / np.sqrt(2 * 400))


def test_units_are_numbered_through_each_replicate_and_have_their_sizes():
    data = nested(output={"id": True}).simulate(n=60, replicates=3, seed=1)
    for _, one in data.groupby(".replicate"):
        assert one[".id"].tolist() == list(range(1, len(one) + 1))
        assert one["class"].is_monotonic_increasing and is_shared(one, "school", "class")
        assert (one.groupby("class")["pupils"].transform("size") == one["pupils"]).all()
        assert (one.groupby("school")["class"].transform("nunique") <= one["classes"]).all()


@pytest.mark.parametrize("over_time", [False, True])
def test_blocks_and_n_change_nothing(over_time):
    events = {"td_nodes": [{"name": "E", "type": "time_to_event", "prob": "plogis(S - 1)"}], "run": {"max_t": 4}}
    spec = nested(output={"id": True}, **events if over_time else {})
    program = with_overrides(spec._program, overrides_of(n=30))
    whole = spec.table(n=30, seed=1)
    assert Job(program, 1, block_size=1).table().equals(whole)
    later = Job(pickle.loads(pickle.dumps(program)), 1, ids=range(21, 31)).table()
    assert later.equals(whole.slice(len(whole) - len(later))) and min(later["school"].to_pylist()) > 20
    fewer = spec.table(n=10, seed=1)
    assert fewer.equals(whole.slice(0, len(fewer)))


@pytest.mark.parametrize("of", ["count()", "sum(Y) + mean(S)", "max(Y)", "median(Y)"])
def test_an_effect_may_change_who_there_is(of):
    def value(spec):
        data = spec.simulate(n=15, replicates=5, seed=1)
        by_replicate = data.groupby(".replicate")["Y"]
        return {
            "count()": len(data) / 5,
            "sum(Y) + mean(S)": data["Y"].sum() / 5 + data["S"].mean(),
            "max(Y)": by_replicate.max().mean(),
            "median(Y)": by_replicate.median().mean(),
        }[of]

    larger = {"pupils": "natural(pupils) + 2"}
    effect = nested().effect(of=of, do=larger, vs="none", n=15, replicates=5, seed=1)
    assert (effect.value, effect.reference) == pytest.approx((value(nested().do(**larger)), value(nested())))


def test_a_subgroup_needs_the_same_people_in_each_arm():
    with pytest.raises(simdag_cli.SpecError, match="setting `S` changes the size of `pupil`"):
        nested().effect(of="mean(Y)", do={"S": 1}, where="Y > 0", n=5, seed=1)


def sized(size, *nodes):
    return {"levels": [{"name": "school"}, {"name": "pupil", "size": size}], "nodes": list(nodes)}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"nodes": [normal("X", 3)]}, "makes no groups"),
        ({"nodes": [normal("X", "nowhere")]}, "unknown name `nowhere`"),
        (
            {"nodes": [SITE], "td_nodes": [{"name": "E", "type": "time_to_event", "prob": 0.1, "per": "site"}]},
            "does not work on an event node",
        ),
        (
            {
                "nodes": [SITE, normal("X", "site"), normal("Z", ".id")],
                "correlations": [{"nodes": ["X", "Z"], "rho": 0.5}],
            },
            "they differ in `per`",
        ),
        (sized("K", {"name": "K", "type": "rpois", "lambda": 2}), "may differ within a school"),
        (sized(".id"), "may differ within a school"),
        (sized("2 - school"), "is -1 for school 3"),
        (sized(2.5), "must be a whole number"),
        (sized(None), "`size` is missing"),
        (sized(2, {"name": "pupil", "type": "rnorm"}), "already the name"),
        (sized(2, {"name": "school", "type": "rnorm"}), "`school` is already"),
        ({"levels": [{"name": "school"}]}, "at least 2"),
        ({"levels": [{"name": "a", "size": 2}, {"name": "b", "size": 2}]}, "no effect on the first level"),
    ],
)
def test_faults(spec, message):
    with pytest.raises(simdag_cli.SpecError, match=message):
        simdag_cli.load(spec).simulate(n=5, seed=1)


def test_no_intervention_sets_a_level():
    with pytest.raises(simdag_cli.SpecError, match="no intervention can set it"):
        nested().do(school=1)


def test_the_recipe_of_three_levels_has_its_variances():
    schools = 3000
    data = simdag_cli.load(COOKBOOK / "three_levels.yaml").with_params(classes=0.5).simulate(n=schools, seed=1)
    by_school = data.groupby("school")
    assert by_school["arm"].first().sum() == schools / 2
    assert by_school["class"].nunique().mean() == pytest.approx(0.5 / -np.expm1(-0.5), abs=4 * 0.54 / np.sqrt(schools))
    data["rest"] = data["score"] - 50 + 5 * data["male"] - 8 * data["arm"]
    first, second = (data.groupby("class").nth(row).set_index("class") for row in (0, 1))
    of_two = first[first["n_classes"] > 1].groupby("school")["rest"]
    one_class_each = first.groupby("school").head(1).index
    products = {
        3 + 2 + 2: first["rest"][one_class_each] ** 2,
        3 + 2: first["rest"][one_class_each] * second["rest"][one_class_each],
        3: of_two.first() * of_two.last(),
    }
    for covariance, values in products.items():
        assert values.mean() == pytest.approx(covariance, abs=4 * values.sem())


def test_the_recipe_of_a_shared_frailty_has_its_kendalls_tau():
    pairs = 10_000
    times = simdag_cli.load(COOKBOOK / "shared_frailty.yaml").simulate(n=2 * pairs, seed=1)["time"].to_numpy()
    assert stats.kendalltau(times[::2], times[1::2]).statistic == pytest.approx(0.2, abs=4 * np.sqrt(4 / 9 / pairs))

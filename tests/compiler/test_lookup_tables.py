"""Tables that expressions call as functions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import ROOT, assert_mean, error_of, model, program, simdag, simulate

import simdag_cli

pytestmark = pytest.mark.filterwarnings("error")

LIFE = "age,sex,rate\n40,f,0.1\n50,f,0.2\n60,f,0.4\n40,m,0.3\n55,m,0.5\n"
PEOPLE = """
tables: {life: {path: life.csv, keys: [age, sex], value: rate}}
nodes:
  - {name: sex, type: identity, formula: "ifelse(.id %% 2 == 0, 'm', 'f')"}
  - {name: age, type: identity, formula: 34 + .id}
"""


@pytest.fixture(autouse=True)
def write(tmp_path, monkeypatch):
    """Writes the table of `PEOPLE`, which is `LIFE` unless a test has another."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "life.csv").write_text(LIFE)
    return (tmp_path / "life.csv").write_text


def with_formula(formula, people=PEOPLE):
    return people + f'  - {{name: X, type: identity, formula: "{formula}"}}\n'


def with_td(node, run="max_t: 40"):
    return PEOPLE + f"td_nodes: [{{name: D, {node}}}]\nrun: {{{run}}}\noutput: {{shape: final}}\n"


def rate(age, sex):
    if sex == "m":
        return 0.3 if age < 55 else 0.5
    return 0.1 if age < 50 else 0.2 if age < 60 else 0.4


@pytest.mark.parametrize("call", ["life(age + 5, sex)", "life(sex = sex, age = age + 5)"])
def test_a_number_picks_the_last_row_at_or_below_it_among_those_with_the_label(call):
    frame = simulate(with_formula(call), n=40)
    assert list(frame["X"]) == [rate(age + 5, sex) for age, sex in zip(frame["age"], frame["sex"], strict=True)]


def test_values_keep_their_type_and_keys_may_be_codes_booleans_or_unbounded(write):
    write("code,old,from,group\n1,TRUE,-Inf,a\n2,TRUE,-Inf,b\n1,FALSE,-Inf,c\n2,FALSE,-Inf,d\n")
    spec = """
    tables: {f: {path: life.csv, keys: [code, old, from], value: group, types: {code: label}}}
    nodes: [{name: X, type: identity, formula: "f(1 + .id %% 2, .id > 2, -1e9)"}]
    """
    assert list(simulate(spec, n=4)["X"]) == ["d", "c", "b", "a"]
    assert "no row for code = 3" in error_of(spec.replace("1 + .id", "2 + .id"))


def test_an_argument_that_is_na_gives_na():
    frame = simulate(with_formula("life(ifelse(age < 40, NA, age), sex)"), n=8)
    assert list(frame["X"].isna()) == [True] * 5 + [False] * 3


@pytest.mark.parametrize(
    "formula",
    [
        "ifelse(age >= 40, life(age, sex), 0)",
        "case_when(age < 40, 0, life(age, sex) > 0, 1)",
        "coalesce(ifelse(age < 40, 0, NA), life(age, sex))",
        "age >= 40 & life(age, sex) > 0",
        "!(life(age, sex) < 0 | age < 40)",
        "(age >= 40) * mean(life(age, sex), where = age >= 40)",
        "ifelse(age < 0, life(0, 'x'), age >= 40)",
    ],
)
def test_a_value_that_is_not_used_need_not_be_in_the_table(formula):
    assert list(simulate(with_formula(formula), n=8)["X"] > 0) == [False] * 5 + [True] * 3


@pytest.mark.parametrize(
    "formula",
    [
        "life(age, sex)",
        "coalesce(life(age, sex), 0)",
        "is.na(life(age, sex))",
        "life(age, sex) %in% c(0.1)",
        "case_when(life(age, sex) > 0, 1, 0)",
        "ifelse(life(age, sex) > 0, 1, 0, na = 2)",
        "mean(life(age, sex), na.rm = TRUE)",
        "age < 40 & is.na(life(age, sex))",
        "life(50 + life(age, sex), sex)",
    ],
)
def test_nothing_hides_a_value_below_the_first_row(formula):
    message = error_of(with_formula(formula))
    assert "spec.yaml:5:" in message
    assert "`life` has no row for age = 35, sex = f, which is needed for person 1 at baseline" in message
    assert "its rows begin at age = 40" in message


@pytest.mark.parametrize(
    ("table", "formula", "words"),
    [
        (LIFE, "life(50, 'x')", ["no row for age = 50, sex = x", "`f`, `m`"]),
        (LIFE.replace("0.2", "NA"), "life(age + 5, sex)", ["no value for age = 50", "person 11", "line 3 of"]),
        (LIFE + "50,f,1\n", "1", ["life.csv:7", "already a row for age = 50, sex = f (line 3)"]),
        (LIFE + "NA,f,1\n", "1", ["life.csv:7", "a key cannot be missing"]),
        (LIFE + "Inf,f,1\n", "1", ["life.csv:7", "a key cannot be Inf"]),
        (LIFE.replace("rate", "rates"), "life(1, 2)", ["spec.yaml:1:", "no column `rate`", "`rates`"]),
        ("age,sex,rate\n", "1", ["no rows"]),
        (LIFE, "life(sex, age)", ["the key `age` of `life` holds numbers", "`life(age, sex)`"]),
        (LIFE, "life(age, 1)", ["the key `sex` of `life` holds `f`, `m`"]),
        (LIFE, "life(age)", ["cannot take 1 argument"]),
        (LIFE, "lif(age, sex)", ["did you mean `life`?"]),
        ("age,sex,rate\n0,0,1\n0,1,2\n50,0,3\n", "life(age, 1)", ["no row for age = 50, sex = 1", "that combination"]),
    ],
)
def test_faults_of_a_table_and_of_a_call_are_located(write, table, formula, words):
    write(table)
    message = error_of(with_formula(formula))
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize("name", ["exp", "net", "lag", "my table"])
def test_a_table_needs_a_name_that_is_free_for_a_function(name):
    assert f"`{name}`" in error_of(PEOPLE.replace("{life:", f"{{{name}:"))


def test_a_row_that_seems_lost_draws_a_warning(write):
    write("age,sex,rate\n" + "".join(f"{a},{s},1\n" for s in "fm" for a in range(9) if (a, s) != (4, "m")))
    with pytest.warns(simdag_cli.SimdagWarning, match="no row for age = 4, sex = m, so the row of age = 3 stands in"):
        simulate(with_formula("life(age, sex)"), n=2)


@pytest.mark.parametrize(
    "chance",
    [
        "life(age + 5 + t / 3, sex) / 9",
        "coalesce(life(120 - age / 9 - t / 2, sex), 1) / 9",
        "ifelse(age + t / 7 >= 40, life(age + t / 7, sex) / 9, 0)",
        "life(40 + coalesce(D_time_since_last, 0) * 2, sex) / 4",
    ],
)
def test_steps_are_skipped_from_band_to_band(chance):
    text = with_td(f'type: time_to_event, prob: "{chance}", event_count: true', "max_t: 80")
    assert program(text).plan.skips()
    assert model(text).table(n=300, seed=1).equals(model(text).table(n=300, seed=1, engine="step"))


@pytest.mark.parametrize("engine", ["auto", "step", "native"])
@pytest.mark.parametrize("drift", ["1", "exp(-t / 500)"])
@pytest.mark.parametrize("value", ["life(60 - t / 5, sex)", "coalesce(life(60 - t / 5, sex), 0)"])
def test_a_chance_needs_a_value_only_for_those_at_risk(engine, drift, value):
    node = f'type: time_to_event, event_duration: Inf, prob: "{drift} * age / 100 * {value}"'
    assert simulate(with_td(node, "max_t: 400"), n=20, engine=engine)["D_event"].all()
    assert "at step 101" in error_of(with_td(node.replace("/ 100", "/ 1e9"), "max_t: 400"), engine=engine)


def survival(frame, time):
    """The chance to outlive a time under the hazard life(age + 5 + t, sex) / 10."""
    grid = np.arange(time) + 5.5
    return np.exp([-sum(rate(age + t, sex) for t in grid) / 10 for age, sex in zip(frame.age, frame.sex, strict=True)])


HAZARDS = [
    with_td('type: next_time, rate: "HAZARD"', "max_t: 30"),
    PEOPLE + '  - {name: D, type: cox, basehaz: "HAZARD", max_time: 30}',
]


@pytest.mark.parametrize("spec", HAZARDS)
@pytest.mark.parametrize("smooth", ["", " * (sin(t)^2 + cos(t)^2)"])
def test_a_hazard_in_continuous_time_follows_the_bands(spec, smooth):
    spec = spec.replace("34 + .id", "35 + .id %% 20").replace("HAZARD", f"life(age + 5 + t, sex) / 10{smooth}")
    frame = simulate(spec, n=20_000)
    for time in (5, 25):
        assert_mean(~(frame["D_time"] <= time) - survival(frame, time), 0)


@pytest.mark.parametrize("spec", HAZARDS)
@pytest.mark.parametrize("smooth", ["", " * exp(t / 99)"])
@pytest.mark.parametrize("value", ["life(60 - t, sex)", "coalesce(life(60 - t, sex), 0)", "life(60 - t, 'f')"])
def test_a_hazard_in_continuous_time_needs_a_value_only_for_those_who_get_there(spec, smooth, value):
    assert (simulate(spec.replace("HAZARD", f"20 * {value}{smooth}"), n=20)["D_time"] < 20).all()
    message = error_of(spec.replace("HAZARD", f"1e-9 * {value}{smooth}"))
    assert "`life` has no row for age = 39.99" in message
    assert "at time 20" in message


@pytest.mark.parametrize("node", ["type: next_time, rate: 0", "type: time_to_event, prob: 0"])
def test_a_miss_in_a_condition_or_a_rule_is_an_error(node):
    assert "has no row" in error_of(with_td(node, "max_t: 40, remove_if: 'life(60 - t, sex) > 1'"))
    assert "has no row" in error_of(with_td(node), do={"D": "life(60 - t, sex) > 1"})
    assert len(simulate(with_td(node, "max_t: 40, remove_if: 'life(60 - t, sex) < 0.35'"), n=4)) == 4


def test_a_table_is_plain_data_and_is_printed():
    text = with_formula("life(age + 5, sex)")
    plan = program(text).plan
    assert pickle.loads(pickle.dumps(plan)) == plan
    equations = str(model(text).equations())
    assert 'life(age, sex) = column("life.csv", "rate")' in equations
    assert "X = life(age + 5, sex)" in equations


def test_the_recipe_recovers_the_life_expectancy_of_its_table():
    recipe = simdag_cli.load(ROOT / "specs/cookbook/life_table.yaml")
    table, frame = pd.read_csv(ROOT / "specs/cookbook/life_table.csv"), recipe.simulate(n=40_000, seed=1)
    assert program((ROOT / "specs/cookbook/life_table.yaml").read_text(), ROOT / "specs/cookbook").plan.skips()
    for sex, rows in table.groupby("sex"):
        people = frame[frame["sex"] == sex]
        years = np.zeros(len(people))  # still to live, from the last band back to the first
        for start, end, deaths in zip(rows.age[::-1], [np.inf, *rows.age[:0:-1]], rows.rate[::-1], strict=True):
            survives = np.exp(-deaths * np.maximum(end - np.maximum(start, people["age"]), 0))
            years = (1 - survives) / deaths + survives * years
        # A death falls in the middle of its month, and a band is entered half a month late.
        assert abs((people["Death_time"] / 12 - years).mean() - 1 / 12) < 4.5 * 10 / np.sqrt(len(people))


def test_init_copies_the_table_and_a_replay_on_workers_checks_it(tmp_path):
    assert simdag("init", "life_table").code == 0
    run = ("run", "life_table.yaml", "--seed", 1, "--n", 50, "--replicates", 4)
    assert simdag(*run, "--jobs", 1, "--out", "one.parquet").code == 0
    assert simdag(*run, "--jobs", 2, "--out", "two.parquet").code == 0
    assert pd.read_parquet("one.parquet").equals(pd.read_parquet("two.parquet"))
    assert simdag("replay", "two.parquet", "--out", "again.parquet").code == 0
    table = tmp_path / "life_table.csv"
    table.write_text(table.read_text() + "105,male,1\n")
    changed = simdag("replay", "two.parquet", "--out", "changed.parquet")
    assert changed.code and "life_table.csv" in changed.err


def test_an_intervention_on_a_key_changes_the_row_and_an_estimand_reads_the_table():
    effect = model(with_formula("life(age + 30, sex)")).effect(
        "mean(X + life(45, sex))", do={"sex": "'m'"}, vs={"sex": "'f'"}, n=10, seed=1
    )
    assert effect.difference == pytest.approx((0.5 + 0.3) - (0.4 + 0.1))


def test_a_table_is_refused_by_name_where_there_are_no_people():
    assert "the table `life` cannot be read in a param" in error_of(PEOPLE + "params: {p: 'life(50, 1)'}")
    with pytest.raises(simdag_cli.SpecError, match="`life` cannot be read outside an aggregate"):
        model(PEOPLE).effect("life(mean(age), 'f')", n=10)

"""The report's tables of outcomes by treatment hold the figures of the data that the same seed gives."""

import re

from support import model

TRIAL = """
    params: {effect: 2}
    nodes:
      - {name: arm, type: assign, labels: [placebo, drug]}
      - {name: age, type: rnorm}
      - {name: score, type: gaussian, formula: 'effect*(arm == "drug") + age', error: 1}
    td_nodes:
      - {name: Y, type: time_to_event, prob: plogis(score - 4), event_count: true}
    interventions: {everyone: {arm: drug}, impossible: {Y: {type: time_to_event, prob: 2*score}}}
    scenarios: {grid: {effect: [0, 2]}, named: {longer: {max_t: 20}}}
    run: {n: 400, max_t: 10}
    output: {shape: final}
"""


def tables_of(page):
    tables = re.findall(r'<table class="results">(.*?)</table>', page, re.DOTALL)
    return [[re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", row) for row in table.split("</tr>")[:-1]] for table in tables]


def column_of(people):
    score = f"{people.score.mean():.3g} ({people.score.std():.3g})"
    return [str(len(people)), score, f"{(people.Y_event_count > 0).mean():.1%}"]


def test_arms_interventions_and_scenarios(folder):
    trial = model(TRIAL)
    trial.report("report.html", seed=3)
    page = (folder / "report.html").read_text()
    scenarios, by_arm, by_intervention = tables_of(page)
    assert scenarios[1:] == [["effect=0", "0", ""], ["effect=2", "2", ""], ["longer", "", "20"]]

    data, treated = trial.simulate(seed=3), trial.simulate(seed=3, intervention="everyone")
    labels, placebo, drug = map(list, zip(*by_arm, strict=True))
    assert labels == ["", "people", "score, mean (sd)", "Y, seen during follow-up"]
    assert placebo == ["placebo", *column_of(data[data.arm == "placebo"])]
    assert drug == ["drug", *column_of(data[data.arm == "drug"])]
    assert [row[-1] for row in by_intervention] == ["everyone", *column_of(treated)]
    assert "`impossible` cannot run" in page
    assert page.count("<title>Incidence of Y</title>") == 2


def test_a_survival_time_that_is_drawn_at_every_step(folder):
    spec = """
        nodes: [{name: arm, type: assign}]
        td_nodes: [{name: T, type: aalen, formula: 1 + arm, max_time: 1}]
        run: {n: 20, max_t: 2}
    """
    model(spec).report("report.html", seed=1)
    assert "T_time at the last step, mean (sd)" in (folder / "report.html").read_text()

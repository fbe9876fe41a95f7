"""What a model and its results show of themselves: as attributes, as text, and in a real Jupyter kernel."""

import dataclasses
import pickle
import sys

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient
from support import ROOT, SPECS, model

import simdag_cli

TRIAL = """
description: A <b>trial</b> for $5
params: {effect: 0.5, twice: 2 * effect, k: 3, arm: "'high'", blind: true, weights: "c(1, 2.5)", b0: 0}
nodes:
  - {name: A, type: rbernoulli, p: 0.5}
  - {name: Y, type: gaussian, formula: b0 + twice * A, error: 1}
scenarios:
  grid: {effect: [0.25, 1]}
  named: {other: {effect: k / 4, arm: low, n: 40}}
calibrate: [{param: b0, target: mean(Y), value: 1}]
analysis:
  estimands: {difference: twice}
  methods: {crude: {model: gaussian, formula: Y ~ A, term: A}}
run: {n: 30}
"""
ARMS = {"do": {"A": 1}, "vs": {"A": 0}, "n": 1000, "seed": 1}


def test_params_are_plain_values_that_can_be_given_back():
    trial = model(TRIAL).with_params(effect=0.75)
    expected = {"effect": 0.75, "twice": 1.5, "k": 3, "arm": "high", "blind": True, "weights": [1, 2.5], "b0": 0}
    assert repr(trial.params) == repr(expected)
    assert model(TRIAL).with_params(**trial.params).params == expected
    trial.params["k"] = 4
    assert trial.params["k"] == 3


def test_scenarios_and_nodes():
    trial = model(TRIAL)
    assert trial.nodes == {"A": "rbernoulli", "Y": "gaussian"}
    assert trial.scenarios == {
        "effect=0.25": {"effect": 0.25},
        "effect=1": {"effect": 1},
        "other": {"effect": 0.75, "arm": "low", "n": 40},
    }
    assert model("nodes: [{name: [U, V], type: rnorm}]").nodes == {"U": "rnorm", "V": "rnorm"}
    assert model("nodes: [{name: U, type: rnorm}]").scenarios == {}


@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
def test_frames_carry_the_params_that_made_them(folder):
    frames = list(model(TRIAL).replicates(2, seed=1, all_scenarios=True, set={"k": 8}))
    assert [frame.attrs["params"]["twice"] for frame in frames] == [0.5, 0.5, 2, 2, 4, 4]
    frames[-1].to_parquet("frame.parquet")
    assert pd.read_parquet("frame.parquet").attrs == frames[-1].attrs


def test_the_text_of_a_model():
    covid = simdag_cli.load(ROOT / "specs" / "covid.yaml").with_params(RR_A=2).do(A=False)
    assert repr(covid).splitlines() == [
        "Model: Myocarditis after Covid-19 vaccination",
        "  time-varying nodes: A, Y",
        "  params: P_0=0.005, RR_A=2",
        "  do: A=False",
    ]


def test_a_huge_model_shows_in_a_few_lines():
    huge = simdag_cli.load({"nodes": [{"name": f"X{index}", "type": "rnorm", "mean": index} for index in range(900)]})
    assert repr(huge).endswith("X19 and 880 more")
    assert len(huge._repr_html_()) < 3000


def test_every_shipped_spec_shows_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    for path in SPECS:
        loaded = simdag_cli.load(path, allow_plugins=True)
        assert max(map(len, repr(loaded).splitlines())) <= 80
        page = loaded._repr_html_()
        assert ("needs the `plot` extra" if len(loaded.nodes) <= 100 else "too large to show") in page
        assert 'class="equations"' in page or len(loaded.nodes) > 100


def test_the_specs_text_is_not_taken_for_html():
    assert "A &lt;b&gt;trial&lt;/b&gt;" in model(TRIAL)._repr_html_()


def test_an_effect_prints_as_a_table_and_stays_plain_data():
    effect = model(TRIAL).effect("mean(Y)", **ARMS)
    lines = str(effect).splitlines()
    assert lines[0] == "mean(Y)"
    assert lines[1].startswith("value (A=1)  ")
    assert lines[3].split() == ["difference", "1", "±", "0"]
    assert vars(effect) == dataclasses.asdict(effect)
    assert repr(effect).startswith("Effect(scenario=None")
    copy = pickle.loads(pickle.dumps(effect))
    assert (copy, str(copy)) == (effect, str(effect))


def test_a_list_of_effects_is_one_table_and_still_a_list():
    effects = model(TRIAL).effect("mean(Y)", all_scenarios=True, **ARMS)
    assert isinstance(effects, list)
    assert [line.split()[0] for line in str(effects).splitlines()[1:5]] == ["scenario", *model(TRIAL).scenarios]
    assert pd.DataFrame(effects).difference.tolist() == pytest.approx([0.5, 2, 1.5])
    effects.clear()
    assert (str(effects), effects._repr_html_()) == ("[]", None)


def test_plot_returns_a_figure_only_without_a_file(folder):
    from matplotlib.figure import Figure

    figure = model(TRIAL).plot(title="Design")
    assert isinstance(figure, Figure)
    assert {"A", "Y", "Design"} <= {artist.get_text() for artist in figure.artists if hasattr(artist, "get_text")}
    assert model(TRIAL).plot("dag.svg") is None
    assert [path.name for path in folder.iterdir()] == ["dag.svg"]


WITH_PYPLOT = "%matplotlib inline\nimport matplotlib.pyplot as plt; plt.close(plt.figure())"
METHOD = "def mine(data): return {'estimate': data.Y.mean()}"
# Each cell, the kind of output that it must give, and a text within that.
CELLS = [
    ("import simdag_cli; model = simdag_cli.load('trial.yaml'); model", "text/html", '<img alt="The DAG"'),
    ("model", "text/plain", "nodes: A, Y"),
    ("model.plot()", "image/svg+xml", "<svg"),
    (f"{WITH_PYPLOT}; model.plot()", "image/svg+xml", "<svg"),
    (f"model.effect('mean(Y)', **{ARMS})", "text/html", ">reference (A=0)</td>"),
    (f"model.effect('mean(Y)', all_scenarios=True, **{ARMS})", "text/html", "<th>difference</th>"),
    ("_", "text/plain", "\nscenario "),
    ("model.calibrate(n=1000, seed=1)", "text/html", "<th>achieved</th>"),
    ("model.calibrate(n=1000, seed=1, all_scenarios=True)", "text/html", ">other</td>"),
    (f"{METHOD}\nmodel.study(5, methods=['crude', mine], seed=1)", "text/html", ">mine</td>"),
    ("model.power(precision=0.6, seed=1, jobs=1)", "text/html", "<th>95% interval</th>"),
]  # fmt: skip


def test_in_a_jupyter_kernel(folder, monkeypatch):
    (folder / "trial.yaml").write_text(TRIAL)
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # so that no kernel or profile of the user's is found
        monkeypatch.setenv(variable, str(folder / "jupyter"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code, _, _ in CELLS])
    NotebookClient(notebook, kernel_name="python3", timeout=300).execute()
    nbformat.write(notebook, folder / "trial.ipynb")
    for cell, (code, kind, text) in zip(notebook.cells, CELLS, strict=True):
        shown = [output.data for output in cell.outputs if "data" in output]
        assert len(shown) == 1, code
        assert text in shown[0][kind], code

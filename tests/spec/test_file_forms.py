"""A spec as people really save and type it gives the same data as a clean one."""

import json

import numpy as np
import pytest
import yaml
from support import ROOT, SPECS, simulate

import simdag_cli

CLEAN = """\
description: Größe – a test
params: {b: -0.5}
nodes:
  - name: Größe
    type: rnorm
    sd: 2
  - name: Stadt
    type: rcategorical
    probs: [0.5, 0.5]
    labels: [Köln, Zürich]
  - name: Y
    type: gaussian
    formula: ~ -1 + b * Größe - 2 * (Stadt == "Köln")
    error: 2
run: {n: 20, seed: 1}
"""
FORMS = {
    "bom.yaml": CLEAN.encode("utf-8-sig"),
    "utf16.yaml": CLEAN.encode("utf-16"),
    "utf16be.yaml": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "windows.yaml": CLEAN.encode("cp1252"),
    "crlf.yaml": CLEAN.replace("\n", "\r\n").encode(),
    "short.yml": CLEAN.encode(),
    "UPPER.YAML": CLEAN.encode(),
    "markers.yaml": f"%YAML 1.2\n---\n{CLEAN}...\n---\n".encode(),
    "decomposed.yaml": CLEAN.replace("b * Größe", "b * Gro\u0308ße").encode(),
    "hard_spaces.yaml": CLEAN.replace(" ", "\u00a0").encode(),
    "pasted.yaml": CLEAN.replace("~ -1 + b *", "∼ −1 + b ×")
    .replace(" - 2", " – 2")
    .replace('"Köln"', "“Köln”")
    .encode(),
    "curly_value.yaml": CLEAN.replace("[Köln, Zürich]", "[“Köln”, ‘Zürich’]").replace("sd: 2", "sd: “2”").encode(),
    "quoted.yaml": CLEAN.replace(": 2\n", ': "2"\n').replace("n: 20, seed: 1", "n: '2e1', seed: '1'").encode(),
    "anchors.yaml": CLEAN.replace("sd: 2", "sd: &two 2").replace("error: 2", "error: *two").encode(),
    "merge.yaml": CLEAN.replace("    type: rnorm\n", "    <<: [{type: rnorm, sd: 9}, {type: runif}]\n").encode(),
    "spec.json": json.dumps(yaml.safe_load(CLEAN), ensure_ascii=False).encode(),
}


@pytest.mark.parametrize("name", FORMS)
def test_form(name, folder):
    (folder / "clean.yaml").write_text(CLEAN, encoding="utf-8")
    (folder / name).write_bytes(FORMS[name])
    assert simdag_cli.load(name).table().equals(simdag_cli.load("clean.yaml").table())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_toml_from_windows(encoding, folder):
    text = (ROOT / "specs/covid.toml").read_text()
    (folder / "COVID.TOML").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert simdag_cli.load("COVID.TOML").table(seed=1).equals(simdag_cli.load(ROOT / "specs/covid.yaml").table(seed=1))


@pytest.mark.parametrize("path", [path for path in SPECS if path.suffix == ".toml"], ids=lambda path: path.name)
def test_a_toml_example_gives_the_data_of_its_yaml_twin(path):
    assert simdag_cli.load(path).table(seed=1).equals(simdag_cli.load(path.with_suffix(".yaml")).table(seed=1))


def test_scalars_follow_yaml_1_2():
    spec = """
        nodes:
          - {name: no, type: rcategorical, categories: 6, labels: [no, yes, on, off, 1:30, 2024-01-01]}
          - {name: small, type: rconstant, constant: 1e-3}
          - {name: decimal, type: rconstant, constant: 010}
          - {name: [a, b], type: rconstant, constant: .inf}
          - {name: c, type: rconstant, constant: inf}
    """
    people = simulate(spec, n=1)
    assert list(people.no.cat.categories) == ["no", "yes", "on", "off", "1:30", "2024-01-01"]
    assert people.iloc[0, 1:].tolist() == [0.001, 10, np.inf, np.inf, np.inf]


def test_a_dict_may_hold_numpy_values_and_tuples():
    node = {"name": "C", "type": "rcategorical", "probs": np.array([0, 1.0]), "labels": ("a", "b")}
    assert simdag_cli.load({"nodes": [node], "run": {"n": np.int64(2)}}).table(seed=1)["C"].to_pylist() == ["b", "b"]


def test_positions_count_characters_not_bytes(folder):
    (folder / "spec.yaml").write_text("description: ääää 😀\nnodes: [{name: ö, type: rnorm, sd: ü}]", encoding="utf-8")
    with pytest.raises(simdag_cli.SpecError, match=r"spec\.yaml:2:36"):
        simdag_cli.load("spec.yaml")

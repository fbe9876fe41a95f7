"""A small study, with methods that leave a trace of each call."""

import shutil
import textwrap
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from support import simdag

needs_r = pytest.mark.skipif(shutil.which("Rscript") is None, reason="R is not installed")

MODEL = """
params: {mu: 1}
nodes: [{name: X, type: rnorm, mean: mu}]
scenarios: {grid: {mu: [0, 2]}}
run: {n: 10}
"""
ANALYSIS = """
analysis:
  estimands: {centre: mu}
  methods:
    mean: {python: "methods.py:mean"}
    noisy: {python: "noisy.py:noisy"}
"""
MEAN = """
def mean(data, shift=0):
    with open("calls.txt", "a") as calls:
        calls.write(f"mean{shift or ''}\\n")
    return {"estimate": data.X.mean() + shift, "se": data.X.sem(), "df": len(data) - 1}
"""
NOISY = """
import random
import numpy as np

SHARED = np.random.default_rng(7)

def noisy(data):
    print("fitting")
    with open("calls.txt", "a") as calls:
        calls.write("noisy\\n")
    draws = {"a": random.random(), "b": np.random.rand(), "c": np.random.default_rng().random(), "d": SHARED.random()}
    return {"estimate": data.X.sample(5, replace=True).mean(), **draws}
"""


def write(name, text):
    Path(name).write_text(textwrap.dedent(text))


def write_study():
    write("spec.yaml", MODEL + ANALYSIS)
    write("methods.py", MEAN)
    write("noisy.py", NOISY)


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def study(*flags, out="out", code=0):
    executor = [] if {"--jobs", "--scheduler"} & set(flags) else ["--jobs", 1]
    outcome = simdag("study", "spec.yaml", "--out", out, "--allow-plugins", "--seed", 1, *executor, *flags)
    assert outcome.code == code, outcome.err
    return outcome


def estimates(out="out"):
    return pd.read_parquet(f"{out}/estimates.parquet")


def calls():
    """How often each method has been called since this was last asked."""
    path = Path("calls.txt")
    counted = Counter(path.read_text().split()) if path.exists() else {}
    path.unlink(missing_ok=True)
    return dict(counted)


def figure(performance, method, measure):
    rows = performance[(performance.method == method) & (performance.measure == measure)]
    return rows.value.tolist()

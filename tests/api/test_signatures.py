"""The public signatures and their help: complete, in step with the flags, and usable by typing tools."""

import doctest
import inspect
import pydoc
import subprocess
import sys
import typing

import pandas as pd
import pytest
import typer.main

import simdag_cli
import simdag_cli.plugins
from simdag_cli import Model
from simdag_cli.api import keywords
from simdag_cli.cli.app import build_app
from simdag_cli.engine.options import EngineOptions
from simdag_cli.spec.settings import OutputSettings

MEMBERS = {name: getattr(one, "fget", one) for name, one in vars(Model).items() if not name.startswith("_")}
FUNCTIONS = {name: getattr(simdag_cli, name) for name in ("load", "fit", "reshape", "performance")}
FUNCTIONS |= {name: getattr(simdag_cli.plugins, name) for name in simdag_cli.plugins.__all__}
PUBLIC = MEMBERS | FUNCTIONS
CLASSES = [one for name in simdag_cli.__all__ if inspect.isclass(one := getattr(simdag_cli, name))]
CHANGES = {"set", "do", "intervention"}


def keywords_of(function):
    return set(inspect.signature(function).parameters) - {"self"}


def flags_of(command):
    parameters = typer.main.get_command(build_app([command])).commands[command].params
    flags = (one.opts[0] for one in parameters if one.opts[0].startswith("--"))
    return {flag.removeprefix("--").replace("-", "_") for flag in flags}


@pytest.mark.parametrize("name", ["simulate", "table", "replicates", "write"])
def test_a_run_takes_every_flag_and_every_key_of_output(name):
    expected = flags_of("run") | {*OutputSettings.model_fields, *EngineOptions._fields}
    elsewhere = {"allow_plugins"} | (set() if name == "write" else {"out", "format", "resume"})
    assert keywords_of(MEMBERS[name]) == expected - elsewhere


@pytest.mark.parametrize(
    ("name", "only_flags", "only_keywords"),
    [
        ("effect", {"set"}, set()),
        ("calibrate", {"set"}, set()),
        ("study", {"method"}, {"methods"}),
        ("power", set(), set()),
        ("plot", CHANGES, set()),
        ("report", CHANGES, set()),
        ("fit", set(), {"skeleton", "data", "allow_plugins"}),
        ("reshape", {"out"}, {"data"}),
        ("performance", set(), {"estimates"}),
    ],
)
def test_keywords_are_the_commands_flags(name, only_flags, only_keywords):
    flags = flags_of(name) - {"json", "quiet", "allow_plugins"}
    assert keywords_of(PUBLIC[name]) == (flags - only_flags) | only_keywords


@pytest.mark.parametrize("name", ["simulate", "effect", "calibrate", "study", "power", "fit", "reshape", "performance"])
def test_the_help_explains_each_keyword(name):
    lines = inspect.getdoc(PUBLIC[name]).partition("Args:\n")[2].splitlines()
    explained = {word for line in lines if line[4] != " " for word in line.strip().partition(":")[0].split(", ")}
    assert explained == keywords_of(PUBLIC[name])


@pytest.mark.parametrize(
    ("name", "shared"),
    [("effect", keywords.EffectKeywords), ("calibrate", keywords.CalibrateKeywords), ("power", keywords.PowerKeywords)],
)
def test_overloads_take_the_same_keywords(name, shared):
    overloads = typing.get_overloads(MEMBERS[name])
    taken = [keywords_of(one) - {"options"} | set(shared.__annotations__) for one in overloads]
    assert taken == [keywords_of(MEMBERS[name])] * 3


def test_every_annotation_resolves():
    for name, function in PUBLIC.items():
        assert set(typing.get_type_hints(function)) == keywords_of(function) | {"return"}, name
    assert typing.get_type_hints(Model.simulate)["return"] is pd.DataFrame
    assert simdag_cli.Effect in typing.get_args(typing.get_type_hints(Model.effect)["return"])
    assert "program" in typing.get_type_hints(Model.__init__)
    assert {"difference", "params", "lower", "estimates"} < {
        key for one in CLASSES for key in typing.get_type_hints(one)
    }


def test_help_shows_everything():
    text = pydoc.render_doc(simdag_cli, renderer=pydoc.plaintext)
    assert [name for name in (*simdag_cli.__all__, *MEMBERS) if name.strip("_") not in text.lower() + text] == []
    assert "keep_only_first: 'bool | None' = None" in text


def run_examples(function, names):
    examples = doctest.DocTestParser().get_doctest(function.__doc__, names, function.__name__, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(examples, clear_globs=False)
    assert outcome.attempted > 0
    assert outcome.failed == 0
    return examples.globs


@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_in_the_docstring_runs(name, folder):
    run_examples(PUBLIC[name], run_examples(Model, {"simdag_cli": simdag_cli, "pd": pd}))


def test_a_small_run_imports_none_of_the_rest():
    script = """
import sys, simdag_cli
simdag_cli.load({"nodes": [{"name": "X", "type": "rnorm"}]}).table(n=5)
print(*sys.modules)
"""
    imported = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    unwanted = ("pandas", "matplotlib", "scipy", "simdag_cli.describe", "simdag_cli.truth", "simdag_cli.analysis")
    assert [name for name in imported if name.startswith(unwanted)] == []

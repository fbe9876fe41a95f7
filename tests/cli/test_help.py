import re
import shlex
from itertools import takewhile

import pytest
from support import simdag
from typer.main import get_command

from simdag_cli import __version__
from simdag_cli.cli.app import COMMANDS, build_app


def test_version():
    assert simdag("--version")[:2] == (0, f"simdag {__version__}\n")


def test_help_lists_every_command():
    assert re.findall(r"^  (\w+)  ", simdag("--help").out.partition("Commands:")[2], re.MULTILINE) == COMMANDS


@pytest.mark.parametrize("name", COMMANDS)
def test_help_explains_every_flag_and_has_examples_that_parse(name):
    outcome, command = simdag(name, "--help"), get_command(build_app([name])).commands[name]
    assert outcome.code == 0
    assert [parameter.name for parameter in command.params if not parameter.help] == []
    examples = re.findall(rf"^ +simdag {name}\b(.*)", outcome.out, re.MULTILINE)
    assert examples
    for example in examples:
        words = takewhile(lambda word: word not in (">", "|"), shlex.split(example, comments=True))
        command.make_context(name, list(words))


@pytest.mark.parametrize(
    ("line", "expected"),
    [("simdag res", ["reshape"]), ("simdag run --max", ["--max-t"]), ("simdag init covid_f", ["covid_feedback"])],
)
def test_completion(monkeypatch, line, expected):
    monkeypatch.setenv("_SIMDAG_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", line)
    monkeypatch.setenv("COMP_CWORD", str(line.count(" ")))
    assert simdag().out.split() == expected


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_a_completion_script_is_printed(monkeypatch, shell):
    monkeypatch.setenv("_SIMDAG_COMPLETE", f"source_{shell}")
    assert f"_SIMDAG_COMPLETE=complete_{shell}" in simdag().out

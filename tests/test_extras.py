"""What a missing extra tells the user to install."""

import tomllib
from pathlib import Path

from simdag_cli.errors import EXTRAS, missing_extra

FOR_DEVELOPERS = {"test", "benchmark", "lint"}


def test_the_extras_are_those_of_the_package():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    declared = project["optional-dependencies"]
    assert {name: declared[name] for name in declared.keys() - FOR_DEVELOPERS} == EXTRAS


def test_the_command_needs_no_source_folder():
    assert "pip install 'statsmodels>=0.14.2'" in str(missing_extra("fit", "fitting"))

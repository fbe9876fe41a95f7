"""What many tests share."""

import contextlib
import io
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import simdag_cli
from simdag_cli.api import Model
from simdag_cli.cli.main import main
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, compile_program
from simdag_cli.spec.documents import parse_document
from simdag_cli.spec.source import source_of

ROOT = Path(__file__).resolve().parent.parent
SPECS = sorted(path for path in (ROOT / "specs").rglob("*") if path.suffix in (".yaml", ".toml"))
HARD = [ROOT / "tests" / "describe" / name for name in ("every_type.yaml", "awkward.yaml")]

# A correct sampler strays this many standard errors once in 150,000 comparisons.
Z_LIMIT = 4.5


def program(text, folder=Path(), file="spec.yaml"):
    """Compiles a spec from its text."""
    diagnostics = []
    document = parse_document(textwrap.dedent(text).lstrip("\n"), file, diagnostics)
    return compile_program(
        source_of(document, folder, diagnostics, allow_plugins=True), Changes(), Overrides(), to_run=False
    )


def model(text, folder=Path()):
    return Model(program(text, folder))


def simulate(text, seed=1, **options):
    return model(text).simulate(seed=seed, **options)


def error_of(text, **options):
    """All that is reported when a bad spec is compiled and run."""
    with pytest.raises(simdag_cli.SpecError) as caught, warnings.catch_warnings():
        warnings.simplefilter("ignore", simdag_cli.SimdagWarning)
        model(text).table(**{"n": 20, "seed": 1, **options})
    return str(caught.value)


def assert_mean(values, expected):
    """The mean of independent values is as expected, to within its standard error."""
    values = np.asarray(values, float)
    error = values.std(ddof=1) / np.sqrt(len(values))
    assert abs(values.mean() - expected) <= Z_LIMIT * error + 1e-12, f"{values.mean()} ± {error}, not {expected}"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def simdag(*arguments):
    """Runs the command in this process."""
    out, err = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(argument) for argument in arguments])
    return Outcome(code, out.buffer.getvalue().decode(errors="replace"), err.getvalue())


def output_and_modules(*arguments):
    """What a command prints in a new process, and the modules that it has then imported."""
    words = [str(argument) for argument in arguments]
    code = f"import sys; from simdag_cli.cli.main import main; main({words}); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    *lines, modules = printed.splitlines()
    return "\n".join(lines), modules.split()

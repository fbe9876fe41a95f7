"""What several methods of a model do alike."""

import warnings
from collections.abc import Iterable
from typing import Any

from simdag_cli.compiler.program import Program, raise_errors
from simdag_cli.errors import Diagnostic, SimdagWarning
from simdag_cli.places import placed
from simdag_cli.spec.documents import plain_copy
from simdag_cli.spec.settings import RunSettings
from simdag_cli.study.job import fresh_seed
from simdag_cli.study.options import OPTIONS


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Each once, at the line that called the caller."""
    for diagnostic in dict.fromkeys(diagnostics):
        warnings.warn(str(diagnostic).removeprefix("warning: "), SimdagWarning, stacklevel=3)


def seed_of(program: Program, given: Any) -> int:
    """The one that was given, or else the spec's, or else a fresh one."""
    faults: list[Diagnostic] = []
    options = RunSettings.read(placed(plain_copy({"seed": given}, OPTIONS), OPTIONS), faults)
    raise_errors(faults)
    seed = program.plan.source.spec.run.seed if options.seed is None else options.seed
    return fresh_seed() if seed is None else seed

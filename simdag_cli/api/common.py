"""What several methods of a model do alike."""

import warnings
from collections.abc import Iterable
from typing import Any

from simdag_cli.compiler.program import Program, raise_errors
from simdag_cli.errors import Diagnostic, SimdagWarning
from simdag_cli.study.job import fresh_seed
from simdag_cli.study.options import whole


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Each once, at the line that called the caller."""
    for diagnostic in dict.fromkeys(diagnostics):
        warnings.warn(str(diagnostic).removeprefix("warning: "), SimdagWarning, stacklevel=3)


def seed_of(program: Program, given: Any) -> int:
    """The one that was given, or else the spec's, or else a fresh one."""
    faults: list[Diagnostic] = []
    seed = whole(given, "seed", 0, faults)
    raise_errors(faults)
    seed = program.plan.source.spec.run.seed if seed is None else seed
    return fresh_seed() if seed is None else seed

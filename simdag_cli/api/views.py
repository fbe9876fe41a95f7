"""The methods of a model that describe it."""

from simdag_cli.compiler.program import Program


class Views:
    _program: Program

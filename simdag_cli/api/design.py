"""The methods of a model that help to design a study."""

from simdag_cli.compiler.program import Program


class Design:
    _program: Program

"""Writes a description of a model to a file."""

from pathlib import Path

from simdag_cli.compiler.plan import Plan
from simdag_cli.errors import Location, fault, listing
from simdag_cli.output.atomic import atomic_file, refuse_inputs
from simdag_cli.study.options import input_files


def format_of(out: Path, formats: tuple[str, ...]) -> str:
    """The one of these that the file's extension names."""
    extension = out.suffix.lower().removeprefix(".")
    if extension not in formats:
        hint = f"end the name in {'one of ' * (len(formats) > 1)}{listing(f'.{one}' for one in formats)}"
        raise fault(f"cannot tell what to write from the name `{out}`", Location("--out"), hint)
    return extension


def save(content: bytes, out: Path, plan: Plan) -> None:
    refuse_inputs(out, input_files(plan.source))
    with atomic_file(out) as file:
        file.write(content)

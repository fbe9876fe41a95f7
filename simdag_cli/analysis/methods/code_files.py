"""The file of a Python or R method, and the neighbouring files that it reads its helpers from."""

import ast
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from simdag_cli import limits
from simdag_cli.errors import Location, SpecError, fault
from simdag_cli.inputs.text.decoding import read_text, sha256_of
from simdag_cli.spec.source import Source

_R_SOURCE = re.compile(r"""\bsource\(\s*(?:file\s*=\s*)?["']([^"'\n]+)["']""")


class CodeFile(NamedTuple):
    """A file's text travels to the workers. `hashes` has it and its helpers, by their paths from the spec's folder."""

    path: Path
    text: str
    hashes: dict[str, str]


def read_code(source: Source, written: str, language: str, where: Location) -> CodeFile:
    """Reads a file without running it. `where` is the place in the spec that names it. Raises `SpecError`."""
    path = source.attachments.path_of(written, source.root).absolute()
    try:
        text = read_text(path, limits.SPEC_BYTES)
    except SpecError as error:
        found = [replace(one, message=f"{written}: {one.message}", location=where) for one in error.diagnostics]
        raise SpecError(found) from None
    if language == "python":
        _check_syntax(text, written, where)
    hashes, pending = {written: sha256_of(path)}, [text]
    while pending:
        names = _imported(pending.pop()) if language == "python" else _R_SOURCE.findall(pending.pop())
        for name in names:
            helper, key = path.parent / name, (Path(written).parent / name).as_posix()
            if key not in hashes and os.path.isfile(helper):
                hashes[key] = sha256_of(helper)
                pending.append(helper.read_text(errors="replace"))
    return CodeFile(path, text, hashes)


def _check_syntax(text: str, written: str, where: Location) -> None:
    try:
        ast.parse(text)
    except (SyntaxError, ValueError) as error:
        problem = f"line {error.lineno}: {error.msg}" if isinstance(error, SyntaxError) else str(error)
        raise fault(f"`{written}` is not valid Python: {problem}", where) from None


def _imported(text: str) -> Iterator[str]:
    """The files that the imports of a text would be, if they lay beside the method's own."""
    try:
        statements = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):
        return  # loading the method reports it
    for statement in statements:
        if isinstance(statement, ast.Import | ast.ImportFrom):
            package = statement.module.split(".") if isinstance(statement, ast.ImportFrom) and statement.module else []
            for alias in statement.names:
                parts = [*package, *alias.name.split(".")]
                for depth in range(1, len(parts) + 1):
                    stem = "/".join(parts[:depth])
                    yield from (f"{stem}.py", f"{stem}/__init__.py")

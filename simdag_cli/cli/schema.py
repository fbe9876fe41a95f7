"""`simdag schema`."""

from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.errors import Location, fault


def command(
    out: Annotated[str, typer.Option(metavar="PATH", help="A .json file to write, or - to print it.")] = "-",
) -> None:
    """Print the JSON Schema, with which editors complete and check specs.

    Then start a YAML spec with `# yaml-language-server: $schema=simdag.schema.json`, or a TOML spec with
    `#:schema ./simdag.schema.json`.

    \b
    Example:
      simdag schema --out simdag.schema.json
    """
    from simdag_cli.describe.schema import schema_text
    from simdag_cli.output.atomic import atomic_file

    if out == "-":
        print(schema_text(), end="")
    elif not out.lower().endswith(".json"):
        raise fault("the schema is JSON, so its name must end in .json", Location("--out"))
    else:
        with atomic_file(Path(out)) as file:
            file.write(schema_text().encode())

"""`simdag init`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.cli import table_flags, terminal
from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.inputs.tables.options import TableOptions


def _complete(incomplete: str) -> list[str]:
    from simdag_cli.authoring.templates import templates

    return [name for name in templates() if name.startswith(incomplete)]


@table_flags.with_table_flags
def command(
    template: Annotated[
        str | None,
        typer.Argument(metavar="[TEMPLATE]", help="The template to copy.", autocompletion=_complete),
    ] = None,
    from_dagitty: Annotated[Path | None, typer.Option(metavar="FILE", help="Import dagitty's model code.")] = None,
    from_edges: Annotated[Path | None, typer.Option(metavar="FILE", help="Import a from,to[,beta] table.")] = None,
    from_matrix: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Import an adjacency matrix; arrows lead from row to column.")
    ] = None,
    standardize: Annotated[
        bool, typer.Option("--standardize", help="Give every imported variable a variance of 1.")
    ] = False,
    out: Annotated[str | None, typer.Option(metavar="PATH", help="The spec to write, or - to print it.")] = None,
    *,
    table_options: TableOptions,
) -> None:
    """Start a spec from a template, a dagitty file, an edge list or an adjacency matrix.

    With no argument, lists the templates. The spec takes the name of its source, and no file is ever replaced.

    \b
    Examples:
      simdag init covid
      simdag init --from-dagitty dag.txt --out model.yaml
    """
    source = from_dagitty or from_edges or from_matrix
    if sum(one is not None for one in (template, from_dagitty, from_edges, from_matrix)) > 1:
        raise fault("give only one of TEMPLATE, --from-dagitty, --from-edges and --from-matrix")
    if table_options.given() and not (from_edges or from_matrix):
        raise fault(f"--{table_options.given()[0]} goes with --from-edges or --from-matrix only")
    if standardize and not source:
        raise fault("--standardize goes with --from-dagitty, --from-edges or --from-matrix only")
    if source:
        kind = "dagitty" if from_dagitty else "edges" if from_edges else "matrix"
        text = _imported(source, kind, table_options, standardize)
        _write(out or f"{Path(source.name.removesuffix('.gz')).stem}.yaml", ".yaml", text.encode(), {})
    elif template is not None:
        from simdag_cli.authoring.templates import files_named_by, find_template

        path = find_template(template)
        others = {name: (path.parent / name).read_bytes() for name in files_named_by(path)}
        _write(out or path.name, path.suffix, path.read_bytes(), others)
    elif out is not None:
        raise fault("--out needs a TEMPLATE or a file to import", hint="`simdag init` lists the templates")
    else:
        _list_templates()


def _list_templates() -> None:
    from simdag_cli.authoring.templates import description_of, templates

    known = templates()
    width = max(map(len, known))
    for name, path in known.items():
        print(f"{name:{width}}  {description_of(path)}")
    terminal.say("\nCopy one into this folder with: simdag init NAME")


def _imported(source: Path, kind: str, table_options: TableOptions, standardize: bool) -> str:
    from simdag_cli.authoring.skeleton import skeleton_spec
    from simdag_cli.inputs.diagrams.dagitty import read_dagitty
    from simdag_cli.inputs.diagrams.edge_list import edge_list_diagram
    from simdag_cli.inputs.diagrams.matrix import matrix_diagram
    from simdag_cli.inputs.tables.reader import read_table
    from simdag_cli.inputs.tables.request import ROW_NAME

    warnings: list[Diagnostic] = []
    if kind == "dagitty":
        diagram = read_dagitty(source)
    else:
        table = read_table(source, table_options, identifiers=[ROW_NAME] * (kind == "matrix"))
        warnings += table.warnings
        diagram = matrix_diagram(table) if kind == "matrix" else edge_list_diagram(table, warnings)
    text = skeleton_spec(diagram, warnings, standardize=standardize)
    terminal.show_diagnostics(warnings)
    return text


def _write(out: str, suffix: str, spec: bytes, others: dict[str, bytes]) -> None:
    from simdag_cli.output.atomic import atomic_file

    if out == "-":
        sys.stdout.buffer.write(spec)
        if others:
            terminal.say(f"warning: this spec needs {', '.join(others)}, which --out - does not write")
        return
    path = Path(out)
    if path.suffix.lower().replace(".yml", ".yaml") != suffix:
        raise fault(f"this spec is {suffix[1:].upper()}, so its name must end in {suffix}", Location("--out"))
    files = {table_flags.unused_path(path): spec}
    for name, content in others.items():
        other = path.parent / name
        # Templates may share a file.
        if not (other.is_file() and other.read_bytes() == content):
            files[table_flags.unused_path(other, "the template needs a file of that name; use another folder")] = (
                content
            )
    for target, content in files.items():
        if target is not path:
            target.parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(target) as file:
            file.write(content)
    terminal.say(f"wrote {', '.join(map(str, files))}")
    needs_plugins = any(name.endswith(".py") for name in others)
    terminal.say(f"next: simdag run {shlex.quote(str(path))}" + " --allow-plugins" * needs_plugins)

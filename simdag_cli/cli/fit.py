"""`simdag fit`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.cli import table_flags, terminal
from simdag_cli.errors import Diagnostic


def command(
    skeleton: Annotated[Path, typer.Argument(metavar="SKELETON", help="YAML or TOML: names, types and parents.")],
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A CSV or Parquet file with a column for each node.")],
    out: Annotated[
        str | None, typer.Option(metavar="PATH", help="The spec to write, or - to print it. [default: fitted.yaml]")
    ] = None,
    delimiter: table_flags.Delimiter = None,
    decimal: table_flags.Decimal = None,
    encoding: table_flags.Encoding = None,
) -> None:
    """Estimate a spec's numbers from data.

    A skeleton lists nodes such as {name: Y, type: binomial, parents: [A, B]}. The types are rnorm, rbernoulli,
    rcategorical, gaussian, binomial, poisson, negative_binomial, multinomial, conditional_prob and cox.
    A spec of these types serves too: its numbers are replaced.

    \b
    Example:
      simdag fit skeleton.yaml cohort.csv --out fitted.yaml
    """
    from simdag_cli.authoring.fit import fitted_spec, write_spec
    from simdag_cli.inputs.tables.reader import read_table
    from simdag_cli.spec.documents import read_document

    path = table_flags.unused_path(Path("fitted.yaml")) if out is None else Path(out)
    diagnostics: list[Diagnostic] = []
    document = read_document(skeleton, diagnostics)
    table = read_table(data, delimiter=delimiter, decimal=decimal, encoding=encoding)
    text, _ = fitted_spec(document, table, diagnostics)
    terminal.show_diagnostics(diagnostics)
    if out == "-":
        terminal.put_out(text)
        return
    write_spec(text, path, [skeleton, data])
    terminal.say(f"wrote {path}\nnext: simdag run {shlex.quote(str(path))}")

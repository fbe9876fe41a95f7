"""A skeleton and a table, to a spec whose numbers are estimated from the table."""

from pathlib import Path, PurePath
from typing import Any

from simdag_cli.authoring.fit.families import FITTERS
from simdag_cli.authoring.fit.sample import FitSample
from simdag_cli.authoring.fit.skeleton import Skeleton, read_skeleton
from simdag_cli.authoring.fit.variables import FitNode, match_columns
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, compile_program, raise_errors
from simdag_cli.compiler.used_params import params_read
from simdag_cli.errors import Diagnostic, Location, SpecError, fault, missing_extra
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.output.atomic import atomic_file, refuse_inputs
from simdag_cli.places import Document
from simdag_cli.spec.documents import parse_document
from simdag_cli.spec.source import source_of
from simdag_cli.spec.writing import Commented, to_yaml

__all__ = ["fitted_spec", "write_spec"]


def fitted_spec(document: Document, table: Table, diagnostics: list[Diagnostic]) -> tuple[str, dict[str, Any]]:
    """The spec as YAML and as data. Raises the faults of all nodes together; warnings stay in `diagnostics`."""
    skeleton = read_skeleton(document, diagnostics)
    nodes = match_columns(skeleton, table, diagnostics)
    raise_errors(diagnostics)
    try:
        import statsmodels  # noqa: F401
    except ImportError:
        raise missing_extra("fit", "fitting") from None
    rename = {one.name: one.column for node in nodes for one in node.outcomes if one.name != one.column}
    rename |= skeleton.output.rename
    spec = {
        "description": skeleton.description or f"Fitted to {PurePath(table.file).name}",
        "params": _params_still_read(skeleton),
        "nodes": [_fitted(node, table, diagnostics) for node in nodes],
        "run": {"n": table.rows, **document.data.get("run", {})},
        "output": {**document.data.get("output", {}), **({"rename": rename} if rename else {})},
    }
    raise_errors(diagnostics)
    text = to_yaml({key: section for key, section in spec.items() if section})
    faults: list[Diagnostic] = []
    written = parse_document(text, "the fitted spec", faults)
    compile_program(source_of(written, Path(), faults, allow_plugins=False), Changes(), Overrides())
    return text, written.data


def write_spec(text: str, path: Path, inputs: list[Path]) -> None:
    refuse_inputs(path, inputs)
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise fault("the fitted spec is YAML, so its name must end in .yaml", Location("--out"))
    with atomic_file(path) as file:
        file.write(text.encode())


def _params_still_read(skeleton: Skeleton) -> dict[str, Any]:
    """The others were coefficients, which the estimates replace."""
    used = params_read(
        [*skeleton.run.expressions(), *(node.missing for node in skeleton.nodes if node.missing)], skeleton.params
    )
    return {name: value.written for name, value in skeleton.params.items() if name in used}


def _fitted(node: FitNode, table: Table, diagnostics: list[Diagnostic]) -> Any:
    sample = FitSample(node, diagnostics)
    try:
        sample.check()
        fields = FITTERS[node.type](sample)
    except SpecError as error:
        diagnostics += error.diagnostics
        return None
    described = {"description": node.spec.description} if node.spec.description else {}
    entry = {"name": node.name, **described, "type": node.type, **fields}
    entry |= {"latent": True} if node.spec.latent else {}
    entry |= {"missing": node.spec.missing.written} if node.spec.missing else {}
    if sample.size == table.rows:
        return entry
    return Commented(entry, f"Fitted to the {sample.size:,} complete rows of {table.rows:,}.")

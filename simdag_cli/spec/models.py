"""The whole spec as validated models."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, WithJsonSchema

from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.fields import Expression, OneOrMany, ParamValue, Whole, kind_of
from simdag_cli.nodes.registry import read_nameless_node, read_node
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.places import Document, Place, PlacedDict, placed
from simdag_cli.spec.copies import number_copies, spell_out_families
from simdag_cli.spec.optional import (
    Analysis,
    Correlation,
    DataSource,
    Level,
    LookupSpec,
    NetworkSpec,
    Scenarios,
    SolvedFor,
    Target,
)
from simdag_cli.spec.settings import OutputSettings, RunSettings

SPEC_VERSION = 1


def _named_node(data: Any, info: ValidationInfo) -> Node:
    diagnostics: Any = info.context
    if not isinstance(data, PlacedDict):
        raise ValueError(f"expected a node such as {{name: X, type: rnorm}}, not {kind_of(data)}")
    node = read_node(data, diagnostics)
    if data.get("name", []) == [] and not node.name:
        diagnostics.append(Diagnostic("`name` is missing", data.place.location()))
    if node.broken and not node.name:
        # Its name stays known, so that its children are not blamed too.
        names = data.get("name") if isinstance(data.get("name"), list) else [data.get("name")]
        vars(node)["name"] = [name for name in names or () if isinstance(name, str)]
    number_copies(node)
    return node


def _setting(data: Any, info: ValidationInfo) -> Node | Expression:
    diagnostics: Any = info.context
    return read_nameless_node(data, diagnostics, is_replacement=True) if isinstance(data, dict) else Expression(data)


def _path_alone(data: Any) -> Any:
    return {"path": data} if isinstance(data, str) else data


NamedNode = Annotated[Node, PlainValidator(_named_node), WithJsonSchema({"x-node": "named"})]
Setting = Annotated[
    Node | Expression,
    PlainValidator(_setting),
    WithJsonSchema({"anyOf": [{"type": ["string", "number", "boolean"]}, {"x-node": "nameless"}]}),
]


class Spec(SpecModel):
    """A data-generating process for simdag."""

    version: Whole = Field(SPEC_VERSION, ge=1, description="The version of the spec language.")
    description: str = Field("", description="What the model is about.")
    params: dict[str, ParamValue] = Field({}, description="Named numbers, booleans, texts or lists, for `--set`.")
    data: Annotated[DataSource, BeforeValidator(_path_alone)] | None = Field(
        None, description="A table that holds the population: CSV, Parquet, Arrow, Excel, Stata, SPSS, SAS or rds."
    )
    tables: dict[str, LookupSpec] = Field({}, description="Tables that expressions call as functions, by name.")
    levels: list[Level] = Field([], min_length=2, description="Nested units, such as schools, classes and pupils.")
    nodes: list[NamedNode] = Field([], description="Baseline nodes, drawn once, in any order.")
    td_nodes: list[NamedNode] = Field([], description="Time-varying nodes, updated at each step in this order.")
    run: RunSettings = Field(default_factory=RunSettings.model_construct, description="How much to simulate.")
    output: OutputSettings = Field(default_factory=OutputSettings.model_construct, description="What to write.")
    plugins: OneOrMany[str] = Field([], description="Python files, relative to the spec. They need `--allow-plugins`.")
    scenarios: Scenarios | None = Field(None, description="Variants of the model, for `--scenario`.")
    calibrate: list[Target] = Field([], description="Params for `simdag calibrate` to solve. `run` ignores them.")
    calibrated: SolvedFor | None = Field(
        None, description="What the solutions were solved for. `simdag calibrate --out` writes it."
    )
    analysis: Analysis | None = Field(None, description="The estimands and methods of `simdag study` and `power`.")
    correlations: list[Correlation] = Field([], description="Correlations between the noise of nodes.")
    networks: list[NetworkSpec] = Field([], description="Networks between people, which `net()` reads.")
    interventions: dict[str, dict[str, Setting]] = Field(
        {}, description="Named interventions. Each sets nodes to a constant, an expression or another node."
    )


def read_spec(document: Document, diagnostics: list[Diagnostic]) -> Spec:
    """Raises `SpecError` if the document is no spec at all; other faults join `diagnostics`."""
    root = Place(document)
    if document.data is None:
        raise fault("the spec is empty", Location(document.file), "`simdag init` lists templates to start from")
    if not isinstance(document.data, dict):
        raise fault("a spec is a mapping with keys such as `nodes` and `td_nodes`", root.location())
    # A section with nothing under it is as good as none.
    data = placed({key: value for key, value in document.data.items() if value is not None or not _is_key(key)}, root)
    version = str(data.get("version", "")).strip()
    if version.replace(".", "", 1).isdecimal() and float(version) > SPEC_VERSION:
        message = f"this spec has version {version}, but this simdag reads specs up to version {SPEC_VERSION}"
        raise fault(message, root.child("version").location(), "upgrade simdag")
    spec = Spec.read(data, diagnostics)
    spell_out_families(spec, [*spec.nodes, *spec.td_nodes])
    return spec


def _is_key(key: str) -> bool:
    return key in Spec.model_fields

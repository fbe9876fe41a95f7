"""A skeleton: the names, types and parents of a model whose numbers are still unknown, or are to be replaced."""

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field

from simdag_cli.authoring.fit.node_types import BINOMIAL_LINKS, COUNT_LINKS, FIT_TYPES, FitType
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, fault, listing, suggest
from simdag_cli.nodes.fields import Expression, Label, OneOrMany, Some, VariableName, Whole, kind_of
from simdag_cli.nodes.labels import BinaryOutput
from simdag_cli.nodes.registry import ALIASES, TYPES, node_class
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.places import Document, Place, PlacedDict, placed
from simdag_cli.spec.models import SPEC_VERSION, Spec
from simdag_cli.spec.settings import OutputSettings, RunSettings

# Sections that hold no number to estimate. sections.py says what becomes of them.
FILE_SECTIONS = ("plugins", "data")
STUDY_SECTIONS = ("interventions", "scenarios", "analysis")
CALIBRATION_SECTIONS = ("calibrate", "calibrated")
_INSTEAD = {
    "rsample": "use `rcategorical`",
    "next_time": "use `cox` for one event time, or `time_to_event` with a long table",
    "competing_events": "use a `time_to_event` for each kind",
    "competing_risks": "fit a `cox` node for each cause, with `event` naming its status",
    **dict.fromkeys(("aalen", "ahreg", "ehreg", "poreg", "ypreg"), "use `cox` or `aftreg`"),
}


class SkeletonNode(SpecModel):
    """The keys of a node that hold no expression.

    `time` and `status` are the columns of a survival node, where they are not `<name>_time` and `<name>_status`,
    and `event` lists the statuses that are events.
    """

    name: OneOrMany[str] = Field(min_length=1)
    type: str
    parents: Some[VariableName] = Field([])
    parents_count: Some[VariableName] | None = None
    parents_zero: Some[VariableName] | None = None
    description: str = ""
    latent: bool = False
    missing: Expression | None = None
    labels: Some[Label] | None = Field(None, min_length=1)
    output: BinaryOutput | None = None
    link: str | None = None
    link_count: str = "log"
    link_zero: str = "logit"
    family_count: Literal["poisson", "negative_binomial"] = "poisson"
    surv_dist: Literal["weibull", "exponential", "gompertz"] = "weibull"
    baseline: Literal["weibull", "exp", "lnorm", "gamma", "loglogistic"] = "weibull"
    time: str | None = None
    status: str | None = None
    event: OneOrMany[Label] | None = Field(None, min_length=1)

    @property
    def fit_type(self) -> FitType:
        return FIT_TYPES[self.type]

    @property
    def chosen_link(self) -> str:
        return self.link or self.fit_type.links[0]

    def written(self, key: str) -> Any:
        """The plain data under a key, or None. A node that `fit` adds itself stands nowhere, and has none."""
        return self.place.written.get(key) if self.place.path else None

    def expression(self, key: str) -> Expression | None:
        written = self.written(key)
        return None if written is None else Expression(written, self.place.child(key))

    def expressions_in(self, key: str) -> list[Expression]:
        """All that stand under a key, however deep in lists and mappings."""
        return list(_leaves(self.written(key), self.place.child(key)))

    def faults(self) -> Iterator[Diagnostic]:
        allowed = {"link": self.fit_type.links, "link_count": COUNT_LINKS, "link_zero": BINOMIAL_LINKS}
        for key, links in allowed.items():
            if self.has(key) and getattr(self, key) not in links:
                message = f"`{self.type}` has no link `{getattr(self, key)}`"
                yield Diagnostic(message, self.place_of(key).location(), f"it has {listing(links)}")
        if not self.parents and self.type == "conditional_prob":
            hint = "without any, use `rcategorical`"
            yield Diagnostic("`conditional_prob` needs `parents`", self.place_of("type").location(), hint)
        for keys in (("rate", "scale"), ("prob", "mu"), ("formula", "prob", "prob_fun"), ("prob", "link")):
            if len(given := [key for key in keys if self.written(key) is not None]) > 1:
                yield Diagnostic(f"give only one of {listing(given)}", self.place.child(given[1]).location(key=True))


def _leaves(written: Any, place: Place) -> Iterator[Expression]:
    if isinstance(written, list | dict):
        for key, item in written.items() if isinstance(written, dict) else enumerate(written):
            yield from _leaves(item, place.child(key))
    elif written is not None:
        yield Expression(written, place)


class Skeleton(SpecModel):
    version: Whole = Field(SPEC_VERSION, ge=1, le=SPEC_VERSION)
    description: str = ""
    params: dict[str, Expression] = Field({})
    nodes: list[SkeletonNode] = Field([])
    td_nodes: list[SkeletonNode] = Field([])
    run: RunSettings = Field(default_factory=RunSettings.model_construct)
    output: OutputSettings = Field(default_factory=OutputSettings.model_construct)


def read_skeleton(document: Document, diagnostics: list[Diagnostic]) -> Skeleton:
    """Raises `SpecError`."""
    root = Place(document)
    if not isinstance(document.data, dict) or not (document.data.get("nodes") or document.data.get("td_nodes")):
        hint = "list them as {name: Y, type: gaussian, parents: [A, B]}"
        raise fault("a skeleton is a mapping with `nodes`", root.location(), hint)
    elsewhere = (*FILE_SECTIONS, *STUDY_SECTIONS, *CALIBRATION_SECTIONS)
    data = placed({key: value for key, value in document.data.items() if key not in elsewhere}, root)
    for key in [key for key in data if key in Spec.model_fields]:
        if data[key] in (None, [], {}):
            del data[key]
        elif key not in Skeleton.model_fields:
            hint = "fit without it, and add it to the result"
            diagnostics.append(Diagnostic(f"`{key}` cannot be fitted", root.child(key).location(key=True), hint))
            del data[key]
    for section in ("nodes", "td_nodes"):
        for node in data[section] if isinstance(data.get(section), list) else ():
            if isinstance(node, PlacedDict):
                diagnostics += _sort_out_keys(node, section)
    skeleton = Skeleton.read(data, diagnostics)
    raise_errors(diagnostics)
    diagnostics += [found for node in (*skeleton.nodes, *skeleton.td_nodes) for found in node.faults()]
    return skeleton


def _sort_out_keys(node: PlacedDict, section: str) -> list[Diagnostic]:
    """Reports the keys that `fit` cannot honour, and leaves in the node only those that `SkeletonNode` validates."""
    faults, type_name = [], node.get("type")
    if isinstance(type_name, str):
        type_name = node["type"] = ALIASES.get(type_name, type_name)
        if type_name in FIT_TYPES:
            faults = [_refused_key(node, key) for key in node if key not in FIT_TYPES[type_name].keys]
            if FIT_TYPES[type_name].need == "event" and section == "nodes":
                faults.append(Diagnostic(f"`{type_name}` belongs in `td_nodes`", node.place.child("type").location()))
        else:
            faults = [_refused_type(type_name, node.place.child("type"))]
    for key in set(node) - set(SkeletonNode.model_fields):
        del node[key]
    return faults


def _refused_type(type_name: str, place: Place) -> Diagnostic:
    if type_name not in TYPES:
        return Diagnostic(f"unknown node type {kind_of(type_name)}", place.location(), suggest(type_name, TYPES))
    hint = _INSTEAD.get(type_name, "fit without it, and add it to the result")
    return Diagnostic(f"a node of type `{type_name}` cannot be fitted", place.location(), hint)


def _refused_key(node: PlacedDict, key: str) -> Diagnostic:
    type_name, where = node["type"], node.place.child(key).location(key=True)
    if key in (field.alias or name for name, field in node_class(type_name).model_fields.items()):
        hint = "fit without it, and add it to the result if the estimates still hold"
        return Diagnostic(f"a `{type_name}` node with `{key}` cannot be fitted", where, hint)
    owners = [name for name, other in FIT_TYPES.items() if key in other.settings]
    if owners and key not in ("labels", "output"):
        return Diagnostic(f"`{key}` belongs to a {' or '.join(f'`{one}`' for one in owners)} node", where)
    known = FIT_TYPES[type_name].keys
    return Diagnostic(f"unknown key `{key}`", where, suggest(key, known) or f"`fit` knows {listing(known, 30)} here")

"""A skeleton: the names, types and parents of a model whose numbers are still unknown, or are to be replaced."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, fault, listing
from simdag_cli.nodes.fields import Expression, Label, OneOrMany, VariableName, Whole
from simdag_cli.nodes.labels import BinaryOutput
from simdag_cli.nodes.registry import ALIASES
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.places import Document, Place, placed
from simdag_cli.spec.models import SPEC_VERSION
from simdag_cli.spec.settings import OutputSettings, RunSettings

FitType = Literal[
    "rnorm",
    "rbernoulli",
    "rcategorical",
    "gaussian",
    "binomial",
    "poisson",
    "negative_binomial",
    "multinomial",
    "conditional_prob",
    "cox",
]
_TYPE_WITH_PARENTS = {"rnorm": "gaussian", "rbernoulli": "binomial", "rcategorical": "multinomial"}
_CATEGORICAL = ("rbernoulli", "binomial", "rcategorical", "multinomial", "conditional_prob")
# The first is the default. The others that a spec allows can leave their range for someone who is not in the data.
_LINKS = {
    "gaussian": ("identity",),
    "binomial": ("logit", "probit", "cloglog", "cauchit"),
    "poisson": ("log",),
    "negative_binomial": ("log",),
}
_PREDICTOR = ("betas", "intercept")
_ESTIMATED = {
    "rnorm": ("mean", "sd"),
    "rbernoulli": ("p",),
    "rcategorical": ("probs", "weights", "categories"),
    "gaussian": (*_PREDICTOR, "error"),
    "binomial": _PREDICTOR,
    "poisson": _PREDICTOR,
    "negative_binomial": (*_PREDICTOR, "theta"),
    "multinomial": ("betas", "intercepts"),
    "conditional_prob": ("probs", "default_probs", "default_val"),
    "cox": (*_PREDICTOR, "lambda", "gamma", "cens_dist", "cens_args", "max_time", "as_two_cols"),
}
_TYPES_WITH = {
    **dict.fromkeys(("time", "status", "surv_dist"), ("cox",)),
    **dict.fromkeys(("labels", "output"), _CATEGORICAL),
    "link": tuple(_LINKS),
    "formula": (*_LINKS, "multinomial", "cox"),
    "formulas": ("multinomial",),
}


def _without_alias(value: Any) -> Any:
    return ALIASES[value] if isinstance(value, str) and ALIASES.get(value) in _TYPE_WITH_PARENTS else value


class SkeletonNode(SpecModel):
    """`time` and `status` are the columns of a cox node, where they are not `<name>_time` and `<name>_status`."""

    name: OneOrMany[str] = Field(min_length=1)
    type: Annotated[FitType, BeforeValidator(_without_alias)]
    parents: OneOrMany[VariableName] = Field([])
    description: str = ""
    latent: bool = False
    missing: Expression | None = None
    formula: Expression | None = None
    formulas: list[Expression] | None = None
    labels: list[Label] | None = Field(None, min_length=1)
    output: BinaryOutput | None = None
    link: str | None = None
    surv_dist: Literal["weibull"] | None = None
    time: str | None = None
    status: str | None = None

    def faults(self) -> list[Diagnostic]:
        found = []
        if self.parents and self.type in _TYPE_WITH_PARENTS:
            found.append(("parents", f"`{self.type}` takes no parents", f"use `{_TYPE_WITH_PARENTS[self.type]}`"))
        if not self.parents and self.type == "conditional_prob":
            found.append(("type", "`conditional_prob` needs `parents`", "without any, use `rcategorical`"))
        for key, types in _TYPES_WITH.items():
            if self.has(key) and self.type not in types:
                found.append((key, f"`{key}` belongs to a {' or '.join(f'`{one}`' for one in types)} node", ""))
        if self.link and self.link not in (links := _LINKS.get(self.type, (self.link,))):
            found.append(("link", f"the link `{self.link}` cannot be fitted", f"`fit` knows {listing(links)} here"))
        return [Diagnostic(message, self.place_of(key).location(), hint) for key, message, hint in found]


class Skeleton(SpecModel):
    version: Whole = Field(SPEC_VERSION, ge=1, le=SPEC_VERSION)
    description: str = ""
    params: dict[str, Expression] = Field({})
    nodes: list[SkeletonNode] = Field(min_length=1)
    run: RunSettings = Field(default_factory=RunSettings.model_construct)
    output: OutputSettings = Field(default_factory=OutputSettings.model_construct)


def read_skeleton(document: Document, diagnostics: list[Diagnostic]) -> Skeleton:
    """Raises `SpecError`."""
    root = Place(document)
    if not isinstance(document.data, dict):
        hint = "list them as {name: Y, type: gaussian, parents: [A, B]}"
        raise fault("a skeleton is a mapping with `nodes`", root.location(), hint)
    if "td_nodes" in document.data:
        hint = "fit the baseline nodes, and add `td_nodes` to the result"
        raise fault("time-dependent nodes cannot be fitted", root.child("td_nodes").location(key=True), hint)
    data = placed(document.data, root)
    for node in data["nodes"] if isinstance(data.get("nodes"), list) else ():
        for key in _ESTIMATED.get(str(_without_alias(node.get("type"))), ()) if isinstance(node, dict) else ():
            node.pop(key, None)
    skeleton = Skeleton.read(data, diagnostics)
    raise_errors(diagnostics)
    diagnostics += [found for node in skeleton.nodes for found in node.faults()]
    return skeleton

"""A skeleton: the names, types and parents of a model whose numbers are still unknown."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, fault
from simdag_cli.nodes.fields import OneOrMany, VariableName, Whole
from simdag_cli.nodes.model import Model
from simdag_cli.nodes.registry import ALIASES
from simdag_cli.places import Document, Place, placed
from simdag_cli.spec.models import SPEC_VERSION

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


def _without_alias(value: Any) -> Any:
    return ALIASES[value] if isinstance(value, str) and ALIASES.get(value) in _TYPE_WITH_PARENTS else value


class SkeletonNode(Model):
    """`time` and `status` are the columns of a cox node, where they are not `<name>_time` and `<name>_status`."""

    name: OneOrMany[str] = Field(min_length=1)
    type: Annotated[FitType, BeforeValidator(_without_alias)]
    parents: OneOrMany[VariableName] = Field([])
    description: str = ""
    time: str | None = None
    status: str | None = None

    def faults(self) -> list[Diagnostic]:
        found = []
        if self.parents and self.type in _TYPE_WITH_PARENTS:
            found.append(("parents", f"`{self.type}` takes no parents", f"use `{_TYPE_WITH_PARENTS[self.type]}`"))
        if not self.parents and self.type == "conditional_prob":
            found.append(("type", "`conditional_prob` needs `parents`", "without any, use `rcategorical`"))
        if self.type != "cox":
            found += [(key, f"`{key}` belongs to a `cox` node", "") for key in ("time", "status") if self.has(key)]
        return [Diagnostic(message, self.place_of(key).location(), hint) for key, message, hint in found]


class Skeleton(Model):
    version: Whole = Field(SPEC_VERSION, ge=1, le=SPEC_VERSION)
    description: str = ""
    nodes: list[SkeletonNode] = Field(min_length=1)


def read_skeleton(document: Document, diagnostics: list[Diagnostic]) -> Skeleton:
    """Raises `SpecError`."""
    root = Place(document)
    if not isinstance(document.data, dict):
        hint = "list them as {name: Y, type: gaussian, parents: [A, B]}"
        raise fault("a skeleton is a mapping with `nodes`", root.location(), hint)
    if "td_nodes" in document.data:
        hint = "fit the baseline nodes, and add `td_nodes` to the result"
        raise fault("time-dependent nodes cannot be fitted", root.child("td_nodes").location(key=True), hint)
    skeleton = Skeleton.read(placed(document.data, root), diagnostics)
    raise_errors(diagnostics)
    diagnostics += [found for node in skeleton.nodes for found in node.faults()]
    return skeleton

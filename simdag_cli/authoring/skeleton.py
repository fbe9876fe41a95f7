"""A diagram to a spec that runs as it is: a linear model with normal noise."""

import math
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import PurePath
from typing import Any

import numpy as np

from simdag_cli import limits
from simdag_cli.authoring.skeleton_text import linear_formula, lookalikes, name_text, usable_names
from simdag_cli.compiler.order import cycle_path
from simdag_cli.errors import Diagnostic, Location, fault, listing
from simdag_cli.inputs.diagrams.diagram import Arrow, Diagram
from simdag_cli.spec.writing import Commented, to_yaml

# Shared among a node's arrows. Below 1, so that no path is long enough for the values to grow without bound.
_TOTAL_EFFECT = 0.5
_HEADING = """A skeleton: every variable is normal, and every effect linear.
Arrows with no beta of their own share 0.5 among the parents. Put in the types and numbers that you mean."""
_STANDARDIZED = "Each `error` is what gives its variable a variance of 1."
_MOST_STANDARDIZED = 5000  # variables; their covariances take 200 MB
_DIGITS = 10
_ROUNDING_ERROR = 1e-9

Parents = dict[str, dict[str, float | None]]
Coefficients = dict[str, dict[str, float]]


def skeleton_spec(diagram: Diagram, warnings: list[Diagnostic], *, standardize: bool = False) -> str:
    """The spec as YAML, with each node below its parents. `standardize` gives every variable a variance of 1."""
    if not 0 < len(diagram.roles) <= limits.NODES:
        message = f"a diagram needs from 1 to {limits.NODES:,} variables, but this one has {len(diagram.roles):,}"
        raise fault(message, Location(diagram.file))
    arrows = _distinct(diagram.arrows)
    warnings += _doubts(diagram, arrows)
    parents: Parents = {name: {} for name in diagram.roles}
    roles = dict(diagram.roles)
    for arrow in arrows:
        if arrow.bidirected:
            roles[_add_common_cause(arrow, parents)] = {"latent"}
        else:
            parents[arrow.target][arrow.source] = arrow.beta
    names = usable_names(parents)
    betas = {name: _with_defaults(parents[name]) for name in _sorted(parents, arrows)}
    variances = _standardizing_variances(betas, diagram.file) if standardize else diagram.variances
    if standardize and diagram.variances:
        message = f"--standardize replaces the `eps` of {listing(diagram.variances)}"
        warnings.append(Diagnostic(message, Location(diagram.file), "", "warning"))
    spec: dict[str, Any] = {
        "description": f"A skeleton from {PurePath(diagram.file).name}",
        "nodes": [_node(name, betas[name], variances.get(name, 1), roles[name], names) for name in betas],
        "run": {"n": 1000},
    }
    written = [name for name in parents if "latent" not in roles[name]]
    if not written:
        raise fault("every variable is latent, so there would be nothing to write", Location(diagram.file))
    if rename := {names[name]: name for name in written if names[name] != name and name.strip()}:
        spec["output"] = {"rename": Commented(rename, "these names cannot stand in a formula")}
    return to_yaml(Commented(spec, _HEADING + f"\n{_STANDARDIZED}" * standardize))


def _distinct(arrows: list[Arrow]) -> list[Arrow]:
    seen: dict[tuple[bool, str, str], Arrow] = {}
    for arrow in arrows:
        if arrow.source == arrow.target:
            raise fault(f"an arrow leads from `{arrow.source}` to itself", arrow.locate(), "a DAG has no cycles")
        source, target = sorted([arrow.source, arrow.target]) if arrow.bidirected else (arrow.source, arrow.target)
        earlier = seen.get((arrow.bidirected, source, target))
        if earlier is None or earlier.beta is None:
            seen[arrow.bidirected, source, target] = arrow
        elif arrow.beta not in (None, earlier.beta):
            message = f"the arrow between `{source}` and `{target}` has two betas, {earlier.beta:g} and {arrow.beta:g}"
            raise fault(message, arrow.locate(), "keep one")
    return list(seen.values())


def _doubts(diagram: Diagram, arrows: list[Arrow]) -> Iterator[Diagnostic]:
    """Warnings of what looks like a slip, since a slip in a diagram only makes another diagram."""
    for names in lookalikes(diagram.roles):
        message = f"{listing(names)} look alike, but are different variables"
        yield Diagnostic(message, Location(diagram.file), "if they are one, spell it one way", "warning")
    without = [arrow for arrow in arrows if arrow.beta is None]
    if 0 < len(without) < len(arrows):
        message = f"{len(without):,} of the {len(arrows):,} arrows, such as this one, get a default for lack of a beta"
        yield Diagnostic(message, without[0].locate(), "", "warning")


def _add_common_cause(arrow: Arrow, parents: Parents) -> str:
    """Add the latent cause that a bidirected arrow stands for. It adds `beta` to the covariance of its two ends."""
    name = f"U_{arrow.source}_{arrow.target}"
    while name in parents:
        name += "_"
    parents[name] = {}
    parents[arrow.source][name] = parents[arrow.target][name] = None
    if arrow.beta is not None:
        loading = _root(abs(arrow.beta))
        parents[arrow.source][name], parents[arrow.target][name] = math.copysign(loading, arrow.beta), loading
    return name


def _sorted(parents: Parents, arrows: list[Arrow]) -> list[str]:
    try:
        return list(TopologicalSorter(parents).static_order())
    except CycleError as error:
        ring: list[str] = error.args[1]
    steps = set(pairwise(ring))
    closing = [arrow for arrow in arrows if not arrow.bidirected and (arrow.source, arrow.target) in steps][-1]
    start = ring.index(closing.target)
    path = cycle_path(ring[start:-1] + ring[:start])
    raise fault(f"this arrow closes a cycle: {path}", closing.locate(), "remove or reverse one of its arrows")


def _with_defaults(betas: Mapping[str, float | None]) -> dict[str, float]:
    share = float(f"{_TOTAL_EFFECT / max(len(betas), 1):.2g}")
    return {parent: share if beta is None else beta for parent, beta in betas.items()}


def _standardizing_variances(betas: Coefficients, file: str) -> dict[str, float]:
    """The variance of each variable's noise that makes its whole variance 1. Parents must come before children."""
    if len(betas) > _MOST_STANDARDIZED:
        raise fault(f"--standardize takes at most {_MOST_STANDARDIZED:,} variables", Location(file))
    position = {name: index for index, name in enumerate(betas)}
    correlations, variances = np.eye(len(betas)), {}
    for name, index in position.items():
        parents, weights = [position[parent] for parent in betas[name]], np.array(list(betas[name].values()))
        with np.errstate(all="ignore"):
            with_earlier = weights @ correlations[parents, :index]
            explained = float(with_earlier[parents] @ weights)
        if not explained <= 1 + _ROUNDING_ERROR:
            message = (
                f"the coefficients do not allow a variance of 1: the parents of `{name}` alone give it {explained:.3g}"
            )
            hint = f"make the betas from {listing(betas[name])} smaller, or leave out --standardize"
            raise fault(message, Location(file), hint)
        correlations[index, :index] = correlations[:index, index] = with_earlier
        variances[name] = max(1 - explained, 0)
    return variances


def _root(variance: float) -> float:
    """The square root, short enough to read."""
    root = float(f"{math.sqrt(variance):.{_DIGITS}g}")
    return int(root) if root.is_integer() and root < 10**_DIGITS else root


def _node(
    name: str, betas: Mapping[str, float], variance: float, roles: set[str], names: Mapping[str, str]
) -> dict[str, Any]:
    node: dict[str, Any] = {"name": names[name]}
    if betas:
        terms = [(beta, name_text(names[parent])) for parent, beta in betas.items()]
        node |= {"type": "gaussian", "formula": linear_formula(None, terms), "error": _root(variance)}
    else:
        node |= {"type": "rnorm", "mean": 0, "sd": _root(variance)}
    if "latent" in roles:
        node["latent"] = True
    if others := sorted(roles - {"latent"}):
        node["description"] = ", ".join(others)
    return node

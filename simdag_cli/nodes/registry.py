"""Every node type by name. A family's module is imported only when a spec uses it, which keeps start-up short."""

from importlib import import_module
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from simdag_cli.errors import Diagnostic, suggest
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.fields import kind_of
from simdag_cli.places import PlacedDict

TYPES = {
    "rnorm": "distributions.continuous.RNorm",
    "runif": "distributions.continuous.RUnif",
    "rlnorm": "distributions.continuous.RLnorm",
    "rexp": "distributions.continuous.RExp",
    "rgamma": "distributions.continuous.RGamma",
    "rbeta": "distributions.continuous.RBeta",
    "rweibull": "distributions.continuous.RWeibull",
    "rlogis": "distributions.continuous.RLogis",
    "rcauchy": "distributions.continuous.RCauchy",
    "rt": "distributions.continuous.RT",
    "rchisq": "distributions.continuous.RChisq",
    "rpois": "distributions.counts.RPois",
    "rbinom": "distributions.counts.RBinom",
    "rnbinom": "distributions.counts.RNbinom",
    "rgeom": "distributions.counts.RGeom",
    "rbernoulli": "distributions.categorical.RBernoulli",
    "rcategorical": "distributions.categorical.RCategorical",
    "rsample": "distributions.sampling.RSample",
    "rconstant": "composite.deterministic.RConstant",
    "identity": "composite.deterministic.Identity",
    "gaussian": "regression.linear.Gaussian",
    "binomial": "regression.linear.Binomial",
    "poisson": "regression.counts.Poisson",
    "negative_binomial": "regression.counts.NegativeBinomial",
    "zeroinfl": "regression.counts.ZeroInflated",
    "multinomial": "regression.categories.Multinomial",
    "polr": "regression.categories.Polr",
    "conditional_prob": "composite.conditional.ConditionalProb",
    "conditional_distr": "composite.conditional.ConditionalDistr",
    "mixture": "composite.mixture.Mixture",
    "cox": "survival.hazards.Cox",
    "aalen": "survival.hazards.Aalen",
    "aftreg": "survival.lifetimes.AftReg",
    "ahreg": "survival.lifetimes.AhReg",
    "ehreg": "survival.lifetimes.EhReg",
    "poreg": "survival.lifetimes.PoReg",
    "ypreg": "survival.lifetimes.YpReg",
    "competing_risks": "survival.base.CompetingRisks",
    "time_to_event": "events.stepped.TimeToEvent",
    "competing_events": "events.stepped.CompetingEvents",
    "next_time": "events.continuous_time.NextTime",
    "custom": "composite.custom.Custom",
    "assign": "distributions.allocation.Assign",
}
ALIASES = {
    "normal": "rnorm",
    "uniform": "runif",
    "lognormal": "rlnorm",
    "exponential": "rexp",
    "rtexp": "rexp",
    "gamma": "rgamma",
    "beta": "rbeta",
    "weibull": "rweibull",
    "logistic": "rlogis",
    "cauchy": "rcauchy",
    "t": "rt",
    "student_t": "rt",
    "chisq": "rchisq",
    "chi_squared": "rchisq",
    "geometric": "rgeom",
    "sample": "rsample",
    "bernoulli": "rbernoulli",
    "categorical": "rcategorical",
    "constant": "rconstant",
}
NAMED_ONLY = ("name", "copies", "latent", "missing")


def node_class(type_name: str) -> type[Node]:
    module, class_name = TYPES[ALIASES.get(type_name, type_name)].rsplit(".", 1)
    cls: type[Node] = getattr(import_module(f"simdag_cli.nodes.{module}"), class_name)
    return cls


def unknown_type_hint(type_name: Any) -> str:
    return suggest(str(type_name), [*TYPES, *ALIASES]) or "docs/nodes.md lists the types"


def read_node(data: PlacedDict, diagnostics: list[Diagnostic], *, is_replacement: bool = False) -> Node:
    """The node that a mapping describes. It is `broken` if that fails."""
    if "paired" in data and not is_replacement:
        message = "`paired` has no effect except on the node that an intervention puts in another's place"
        diagnostics.append(Diagnostic(message, data.place.child("paired").location(key=True)))
    type_name = data.get("type")
    if isinstance(type_name, str) and (type_name in TYPES or type_name in ALIASES):
        return node_class(type_name).read(data, diagnostics)
    if type_name is None:
        diagnostics.append(Diagnostic("`type` is missing", data.place.location()))
    else:
        where = data.place.child("type").location()
        diagnostics.append(Diagnostic(f"unknown node type {kind_of(type_name)}", where, unknown_type_hint(type_name)))
    node = Node.model_construct(type="")
    node._place, node._broken = data.place, True
    return node


def read_nameless(data: Any, info: ValidationInfo) -> Node:
    diagnostics: Any = info.context
    if not isinstance(data, PlacedDict):
        raise ValueError(f"expected a node such as {{type: rnorm}}, not {kind_of(data)}")
    return read_nameless_node(data, diagnostics)


def read_nameless_node(data: Any, diagnostics: list[Diagnostic], *, is_replacement: bool = False) -> Node:
    for key in NAMED_ONLY:
        if key in data:
            where = data.place.child(key).location(key=True)
            diagnostics.append(Diagnostic(f"this node has no column of its own, so it takes no `{key}`", where))
    if "per" in data and not is_replacement:
        message, where = "a node within another takes no `per`", data.place.child("per").location(key=True)
        diagnostics.append(Diagnostic(message, where, "put it on the outer node, or make this a node of its own"))
    return read_node(data, diagnostics, is_replacement=is_replacement)


# The JSON Schema puts the union of all types where it finds `x-node`.
NamelessNode = Annotated[Node, PlainValidator(read_nameless), WithJsonSchema({"x-node": "nameless"})]

"""How each type of node, other than an event, gets its value from its parents and its noise."""

import math

from interpreter import laws
from interpreter.expressions import value_of
from interpreter.functions import NORMAL
from interpreter.predictors import INVERSE_LINKS, mean_of, predictor
from interpreter.values import RunMustStop, holds

NODE_TYPES = {}
SHARED_FIELDS = (
    "name",
    "type",
    "per",
    "latent",
    "missing",
    "description",
    "parents",
    "paired",
    "u",
    "copies",
    "copy_of",
    ".j",
)


def node_type(*names):
    """Registers a function of `(node, scope)`. It gives a value, or a tuple of them for a node with two columns."""

    def register(function):
        NODE_TYPES.update(dict.fromkeys(names, function))
        return function

    return register


def draw(node, scope):
    if "u" in node:
        if (u := value_of(node["u"], scope)) is None:
            return None
        if not 0 < u < 1:
            raise RunMustStop(f"a u of {u}")
        scope = scope.but(given_uniform=u)
    return NODE_TYPES[node["type"]](node, scope)


def parameters(fields, scope):
    return {key: value_of(written, scope) for key, written in fields.items() if key not in SHARED_FIELDS}


def bernoulli(p, scope, *purpose):
    if p is not None and not -1e-12 <= p <= 1 + 1e-12:
        raise RunMustStop(f"a probability of {p}")
    return None if p is None else scope.uniform(*purpose) > 1 - p


def _binary(node, value):
    if value is None:
        return None
    if "labels" in node:
        return node["labels"][not value]
    return str(value).upper() if node.get("output") in ("factor", "character") else value


def _labelled(node, weights, scope):
    if None in weights:
        return None
    return node.get("labels", range(len(weights)))[laws.category(weights, scope.uniform())]


@node_type(*laws.CONTINUOUS)
def continuous(node, scope):
    given = parameters(node, scope)
    if None in given.values():
        return None
    bounds = given.pop("lower", None), given.pop("upper", None)
    return laws.CONTINUOUS[node["type"]](**given).draw(scope.uniform(), *bounds)


@node_type(*laws.COUNTS)
def count(node, scope):
    given = parameters(node, scope)
    if None in given.values():
        return None
    bounds = given.pop("lower", None), given.pop("upper", None)
    return laws.count_between(laws.COUNTS[node["type"]](**given), scope.uniform(), *bounds)


@node_type("rbernoulli")
def rbernoulli(node, scope):
    return _binary(node, bernoulli(value_of(node.get("p", 0.5), scope), scope))


@node_type("rcategorical")
def rcategorical(node, scope):
    written = node.get("probs") or node.get("weights") or [1] * node["categories"]
    return _labelled(node, [value_of(weight, scope) for weight in written], scope)


@node_type("rconstant", "identity")
def identity(node, scope):
    return value_of(node["constant" if "constant" in node else "formula"], scope)


@node_type("column")
def column(node, scope):
    """The natural value of a column of the data that is intervened on."""
    scope.note_shared("data")
    return scope.person.baseline["column", scope.node]


@node_type("gaussian")
def gaussian(node, scope):
    mean, sd = mean_of(node, scope, "identity"), value_of(node["error"], scope)
    return None if None in (mean, sd) else mean + sd * NORMAL.inv_cdf(scope.uniform())


@node_type("binomial")
def binomial(node, scope):
    p = mean_of(node, scope, "logit")
    return p if node.get("return_prob") else _binary(node, bernoulli(p, scope))


@node_type("poisson", "negative_binomial")
def count_regression(node, scope, suffix=""):
    mean, theta = mean_of(node, scope, "log", suffix), value_of(node.get("theta", math.inf), scope)
    if None in (mean, theta):
        return None
    mass = laws.negative_binomial(theta, mu=mean) if "theta" in node else laws.poisson(mean)
    return laws.first_count(mass, scope.uniform())


@node_type("zeroinfl")
def zeroinfl(node, scope):
    kept = bernoulli(mean_of(node, scope, "logit", "_zero"), scope, "zero")
    number = count_regression(node, scope, "_count")
    return None if None in (kept, number) else kept * number


@node_type("multinomial")
def multinomial(node, scope):
    etas = [value_of(formula, scope) for formula in node["formulas"]]
    if node.get("return_prob"):
        return tuple(None if None in etas else math.exp(eta) / sum(map(math.exp, etas)) for eta in etas)
    return None if None in etas else _labelled(node, [math.exp(eta) for eta in etas], scope)


@node_type("polr")
def polr(node, scope):
    eta, cdf = predictor(node, scope), INVERSE_LINKS[node.get("link", "logistic")]
    if eta is None:
        return None
    u = scope.uniform()
    position = sum(u > cdf(value_of(cutpoint, scope) - eta) for cutpoint in node["cutpoints"])
    return node["labels"][position] if "labels" in node else position + 1


@node_type("conditional_prob", "conditional_distr")
def conditional(node, scope):
    levels = [scope.read(parent) for parent in node["parents"]]
    if None in levels:
        return None
    stratum = ".".join(str(level).upper() if isinstance(level, bool) else str(level) for level in levels)
    table = "probs" if "probs" in node else "distr"
    entry = node[table].get(stratum, node.get(f"default_{table}"))
    if entry is None:
        return value_of(node["default_val"], scope)
    if table == "distr":
        return draw(entry, scope)
    if isinstance(entry, list):
        return _labelled(node, [value_of(p, scope) for p in entry], scope)
    return _binary(node, bernoulli(value_of(entry, scope), scope))


@node_type("mixture")
def mixture(node, scope):
    value = value_of(node.get("default"), scope)
    for index, case in enumerate(node["cases"]):
        if holds(value_of(case["when"], scope.but(own=scope.own | {scope.node: value}))):
            value = draw(case["node"], scope.within("case", index))
    return value

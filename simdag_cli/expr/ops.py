"""The closed set of ops that a term can have, and the details that some of them carry.

One op has one meaning. Labels are compared and chosen among as plain codes: only `recode` and
`level` know of their texts.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, TypeAlias, get_args

from simdag_cli.expr.frame import Frame, Read
from simdag_cli.expr.lookup_table import LookupTable
from simdag_cli.expr.values import Value
from simdag_cli.records import record

# Ops without arguments, but for the items of a list param.
LeafOp = Literal[
    "literal",  # detail: the value as it was written
    "param",  # detail: its name
    "read",  # detail: a `Read`
    "time",
    "id",
    "invalid",  # stands in for something whose fault has been reported
]
ComparisonOp = Literal["<", "<=", ">", ">=", "==", "!="]
OperatorOp = Literal[
    "addition",  # detail: "+" or "-" for each argument after the first
    "product",  # detail: "*", ":" or "/" for each argument after the first
    "negate",
    "^",
    "%%",
    "%/%",
    "%in%",  # the arguments are the item, then the members
    "not",
    "and",
    "or",
    "list",
    "level",  # whether the argument is at a level; detail: the level's text
    "recode",  # the argument as a code of the term's own levels, matched by text
    "lookup",  # the value in the row that the arguments pick, or NA; detail: a `LookupTable`
]
# The detail of a function is the keywords of its last arguments, such as ("sd",).
ChoiceOp = Literal["ifelse", "case_when", "coalesce", "is.na"]
MathematicsOp = Literal[
    "exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "sin", "cos",
    "tan", "atan", "sinh", "cosh", "tanh", "gamma", "lgamma", "choose",
    "abs", "sign", "floor", "ceiling", "round", "as.integer", "as.numeric",
    "pmin", "pmax", "clip", "expit", "logit", "pnorm", "qnorm", "interp",
]  # fmt: skip
DistributionOp = Literal["distribution"]  # detail: a `DistributionCall`
# Ops that nodes build, and that no expression can name.
ModelOp = Literal[
    "inverse_cloglog",  # 1 - exp(-exp(x))
    "inverse_cauchit",  # 1/2 + atan(x) / pi
    "weibull_hazard",  # of (scale, shape, t): scale * shape * t^(shape - 1), or 0 if scale is 0
    "lifetime_hazard",  # of (t, three effects, the law's parameters); detail: the name of the law
    "gompertz_hazard",  # of (scale, shape, t): scale * exp(shape * t), or 0 if scale is 0
]
# The detail of an aggregate is an `Aggregation`.
AggregateOp = Literal[
    "mean", "sd", "var", "sum", "count", "any", "all", "cor",
    "min", "max", "median", "quantile", "nth", "rank", "running_sum",
]  # fmt: skip
PopulationOp = Literal[
    "net",  # detail: a `Neighbourhood`
    "random_effect",  # detail: a `RandomEffect`
    "history",  # detail: a `Lookback`
    "plugin",  # detail: a `PluginFunction`
]

# The value of a pure op depends on nothing but the same person's values of its arguments.
PureOp = Literal[ComparisonOp, OperatorOp, ChoiceOp, MathematicsOp, DistributionOp, ModelOp]
Op = Literal[LeafOp, PureOp, AggregateOp, PopulationOp]

OPS: tuple[Op, ...] = get_args(Op)
PURE_OPS: tuple[PureOp, ...] = get_args(PureOp)
AGGREGATE_OPS: tuple[AggregateOp, ...] = get_args(AggregateOp)


@record
class Aggregation:
    """The options of an aggregate such as `mean`. `skips_na` is its `na.rm`.

    The term's arguments are its own, then `groups` expressions of `by`, and then any `where`.
    """

    skips_na: bool
    groups: int = 0
    has_where: bool = False
    ties_first: bool = False


@record
class Lookback:
    """How a `history` term sums up a person's earlier steps: all of them, or the last `window`.

    Its argument is the value at the end of the step before.
    """

    how: str
    window: int | None


@record
class DistributionCall:
    """A call of a function such as `pgamma`, whose `name` is its kind (p, q or d) and its family.

    `keywords` name the term's arguments after the first. `parameters` are all of the family's, in
    order, each with its default. `upper` is the opposite of `lower.tail`, and `log` is `log.p` or `log`.
    """

    name: str
    keywords: tuple[str, ...]
    parameters: tuple[tuple[str, float | None], ...]
    upper: bool
    log: bool


@record
class Neighbourhood:
    """Whom a `net` term aggregates over, and how. Its arguments are the value (not for `count`) and `na`.

    `warns_for` names the user of the term, if someone without neighbours deserves a warning.
    """

    how: str
    network: str
    mode: str
    order: int
    mindist: int
    warns_for: str = ""


@record
class RandomEffect:
    """One coefficient of a random term: the sum of `loadings` times the group's normal in each stream.

    The term's arguments are the grouping variables as written, and `key_order` is the order in which
    they are mixed into a group's key. `symbol` is how the coefficient is printed.
    """

    symbol: str
    key_order: tuple[int, ...]
    streams: tuple[int, ...]
    loadings: tuple[float, ...]


class PluginFunction(ABC):
    """A call of the user's own function, which no back end can see into."""

    name: str
    keywords: tuple[str, ...]
    row_wise: bool

    @abstractmethod
    def result(self, frame: Frame, arguments: Sequence[Value]) -> Value:
        """Calls the function on the values of the term's arguments."""


Detail: TypeAlias = (
    bool
    | float
    | str
    | tuple[str, ...]
    | Read
    | LookupTable
    | Aggregation
    | Lookback
    | DistributionCall
    | Neighbourhood
    | RandomEffect
    | PluginFunction
    | None
)

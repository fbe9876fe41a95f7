"""The `analysis` section: the estimands of a study, and the methods that estimate them."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema

from simdag_cli.nodes.base import Node
from simdag_cli.nodes.fields import Argument, Expression, kind_of
from simdag_cli.nodes.registry import read_nameless
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.places import PlacedDict
from simdag_cli.spec.model_method import ModelMethod

LANGUAGES = ("python", "r")
_LONGEST_TIMEOUT = 1_000_000


def _arm(value: Any, info: ValidationInfo) -> Expression | dict[str, Expression | Node]:
    if isinstance(value, dict):
        return {
            name: read_nameless(setting, info) if isinstance(setting, dict) else Expression(setting)
            for name, setting in value.items()
        }
    if not isinstance(value, str):
        raise ValueError(f"expected an intervention's name, or settings such as {{Z: 1}}, not {kind_of(value)}")
    return Expression(value)


_SETTING = {"anyOf": [{"type": ["string", "number", "boolean"]}, {"x-node": "nameless"}]}
EstimandArm = Annotated[
    Expression | dict[str, Expression | Node],
    PlainValidator(_arm),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "object", "additionalProperties": _SETTING}]}),
]


class SimulatedEstimand(SpecModel):
    """An estimand whose true value is found by simulation."""

    description: str = Field("", description="What the estimand means, for the report.")
    do: EstimandArm | None = Field(None, description="Take it under this intervention: a name, or settings of nodes.")
    n: Expression | None = Field(None, description="The number of people to simulate. The default is large.")
    max_t: Expression | None = Field(None, description="The end of follow-up, if it is not the study's.")
    replicates: Expression | None = Field(None, description="The number of samples to take the mean of.")


class EffectEstimand(SimulatedEstimand):
    """An estimand that `simdag effect` works out."""

    of: Expression = Field(description="An expression of aggregates over the final state, such as `mean(Y)`.")
    vs: EstimandArm | None = Field(None, description="Contrast it with this intervention. `none` is no intervention.")
    contrast: Literal["difference", "ratio", "odds_ratio", "log_ratio", "log_odds_ratio"] = Field(
        "difference", description="With `vs`, how the two values are compared."
    )
    where: Expression | None = Field(None, description="Only people who meet this when nothing is intervened on.")
    at: Expression | None = Field(None, description="The time at which to take it. The default is `max_t`.")
    censoring: bool | None = Field(None, description="`false` takes it with no censoring in survival nodes.")


class MethodEstimand(SimulatedEstimand):
    """An estimand that is a method's estimate in one huge sample."""

    method: str = Field(description="One of the `methods`.")


class MethodKeys(SpecModel):
    """The keys that every method has."""

    description: str = Field("", description="What the method is, for the report.")
    estimand: str | None = Field(None, description="Which of the `estimands` it estimates, if there are several.")
    timeout: float | None = Field(
        None, gt=0, le=_LONGEST_TIMEOUT, description="The seconds after which a call is stopped, and counts as failed."
    )


class RegressionMethod(ModelMethod, MethodKeys):
    """A built-in regression, and the term whose coefficient is the estimate."""


class FunctionMethod(MethodKeys):
    """A function of the dataset, in Python or R. It needs `--allow-plugins`."""

    python: str | None = Field(None, description="A file, relative to the spec, and a function: `methods.py:aipw`.")
    r: str | None = Field(None, description="A file, relative to the spec, and a function: `ipw.R:estimate`.")
    args: dict[str, Argument] = Field({}, description="Its further arguments: expressions of params, or lists of them.")

    @property
    def language(self) -> str:
        return "r" if self.python is None else "python"

    @property
    def file_and_function(self) -> tuple[str, str]:
        file, _, function = (self.python or self.r or "").rpartition(":")
        return file.strip(), function.strip()


EstimandSpec = Expression | EffectEstimand | MethodEstimand
MethodSpec = RegressionMethod | FunctionMethod


def _estimand(data: Any, info: ValidationInfo) -> EstimandSpec:
    diagnostics: Any = info.context
    if isinstance(data, PlacedDict):
        return (MethodEstimand if "method" in data else EffectEstimand).read(data, diagnostics)
    if isinstance(data, list) or data is None:
        raise ValueError(f"expected an expression of params, or a mapping with `of` or `method`, not {kind_of(data)}")
    return Expression(data)


def _method(data: Any, info: ValidationInfo) -> MethodSpec:
    diagnostics: Any = info.context
    if not isinstance(data, PlacedDict):
        raise ValueError(f"expected a method such as {{model: gaussian, formula: Y ~ A, term: A}}, not {kind_of(data)}")
    kinds = [key for key in ("model", *LANGUAGES) if data.get(key) is not None]
    if len(kinds) != 1:
        raise ValueError(f"a method needs {'only ' * bool(kinds)}one of `model`, `python` and `r`")
    return (RegressionMethod if kinds == ["model"] else FunctionMethod).read(data, diagnostics)


class Analysis(SpecModel):
    """What `simdag study` and `simdag power` estimate, and how. `run` ignores it."""

    # The forms are told apart by their keys. describe/schema.py lists them in the JSON Schema.
    estimands: dict[str, Annotated[Any, PlainValidator(_estimand), WithJsonSchema({})]] = Field(
        {}, description="The true values, each worked out for every scenario."
    )
    methods: dict[str, Annotated[Any, PlainValidator(_method), WithJsonSchema({})]] = Field(
        {}, description="The methods to apply to each dataset. The first is the reference for `precision_gain`."
    )
    level: float = Field(0.95, gt=0, lt=1, description="The level of the intervals. Tests have the size 1 − level.")

    @property
    def files(self) -> list[str]:
        """The files of the Python and R methods, as written."""
        functions = (one for one in self.methods.values() if isinstance(one, FunctionMethod) and not one.broken)
        return list(dict.fromkeys(filter(None, (method.file_and_function[0] for method in functions))))

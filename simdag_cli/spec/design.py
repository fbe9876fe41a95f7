"""The `calibrate`, `calibrated` and `correlations` sections."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, WithJsonSchema

from simdag_cli.nodes.fields import Expression, OneOrMany, VariableName, kind_of
from simdag_cli.nodes.spec_model import SpecModel

Contrast = Literal["difference", "ratio", "odds_ratio"]


def _arm(value: Any) -> Expression | dict[str, Expression]:
    if isinstance(value, dict):
        return {name: Expression(setting) for name, setting in value.items()}
    if not isinstance(value, str):
        raise ValueError(f"expected an intervention's name, or settings such as {{Z: 1}}, not {kind_of(value)}")
    return Expression(value)


_SETTINGS = {"type": "object", "additionalProperties": {"type": ["string", "number", "boolean"]}}
Arm = Annotated[
    Expression | dict[str, Expression], PlainValidator(_arm), WithJsonSchema({"anyOf": [{"type": "string"}, _SETTINGS]})
]


class Target(SpecModel):
    """A param for `simdag calibrate` to solve, and the value that an aggregate expression is to reach."""

    param: str = Field(description="The param to solve for. Its value under `params` is where the search starts.")
    target: Expression = Field(description="An expression of aggregates over the final state, such as `mean(Y)`.")
    value: Expression = Field(description="What the target is to equal: a number, or an expression of params.")
    lower: Expression | None = Field(None, description="The least value that the param may take.")
    upper: Expression | None = Field(None, description="The greatest value that the param may take.")
    do: Arm | None = Field(None, description="Take the target under this intervention: a name, or settings of nodes.")
    vs: Arm | None = Field(None, description="Contrast it with the target under this one. `none` is no intervention.")
    contrast: Contrast = Field("difference", description="With `vs`, how the two values are compared.")
    where: Expression | None = Field(None, description="A subgroup, picked as it is without `do` or `vs`.")
    at: Expression | None = Field(None, description="The time at which to take the target. The default is `max_t`.")
    censoring: bool | None = Field(None, description="`false` takes the target with no censoring in survival nodes.")


class SolvedFor(SpecModel):
    """Fingerprints of the models for which `simdag calibrate --out` wrote its solutions."""

    params: str | None = Field(None, description="That of the solution under `params`.")
    grid: dict[str, str] = Field({}, description="Those of the solutions for cells of the grid, by scenario.")
    named: dict[str, str] = Field({}, description="Those of the solutions for other scenarios.")


class Correlation(SpecModel):
    """A Gaussian copula that joins the noise of some nodes and leaves their margins as they are."""

    nodes: OneOrMany[VariableName] = Field(
        min_length=1, description="Baseline nodes, or time-varying nodes within one step."
    )
    rho: Expression | None = Field(None, description="The correlation: a number, or an expression of params.")
    structure: Literal["exchangeable", "ar1"] = Field(
        "exchangeable", description="Whether every pair has `rho`, or nodes k places apart in `nodes` have `rho`^k."
    )
    matrix: list[list[Expression]] | None = Field(
        None, description="The whole correlation matrix, in the order of `nodes`, in place of `rho`."
    )
    scale: Literal["latent", "pearson"] = Field(
        "latent", description="Whether these are correlations of the underlying normals, or of root nodes' values."
    )

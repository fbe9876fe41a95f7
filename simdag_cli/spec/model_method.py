"""The fields of a built-in regression among the `methods` of an analysis."""

from typing import Literal

from pydantic import Field

from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.spec_model import SpecModel

ModelName = Literal["gaussian", "binomial", "poisson", "negative_binomial", "cox"]
LinkName = Literal["identity", "log", "inverse", "sqrt", "logit", "probit", "cloglog", "cauchit"]


class ModelMethod(SpecModel):
    """A regression that is fitted to each dataset, and the term whose coefficient is the estimate."""

    model: ModelName = Field(description="The kind of regression.")
    formula: str = Field(description="A formula as in R, such as `Y ~ A * L` or `Surv(T_time, T_status) ~ A`.")
    term: str | None = Field(
        None, description="The coefficient to report, by R's name for it. It may be left out if there is only one term."
    )
    link: LinkName | None = Field(None, description="The link function. The default is the model's usual one.")
    weights: Expression | None = Field(None, description="Each row's weight: a column, or an expression of columns.")
    offset: Expression | None = Field(None, description="A part of the linear predictor whose coefficient is 1.")
    subset: Expression | None = Field(None, description="A condition. Only the rows that meet it are used.")
    robust: bool | None = Field(None, description="Whether the standard error is the sandwich estimate.")
    cluster: Expression | None = Field(
        None, description="A column, such as `.id`. The sandwich estimate then allows for dependence within its groups."
    )

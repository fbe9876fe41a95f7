"""Survival times, drawn by inverting the cumulative hazard."""

from typing import Any

import numpy as np
from pydantic import Field

from simdag_cli.expr.frame import Frame
from simdag_cli.expr.types import NUMBER, ZERO_OR_ONE
from simdag_cli.expr.values import Value
from simdag_cli.nodes.base import SampledNode, Sampler
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.parameter import POSITIVE
from simdag_cli.nodes.predictor import WithPredictor
from simdag_cli.nodes.registry import read_node
from simdag_cli.places import placed


class Cox(WithPredictor, SampledNode):
    """Proportional hazards."""

    surv_dist: str = Field("weibull", pattern="^weibull$", description="The baseline hazard.")
    scale: Expression = Field(alias="lambda", description="The baseline hazard's scale.")
    gamma: Expression = Field(description="The baseline hazard's shape.")
    cens_dist: str | None = Field(None, description="The distribution of censoring times.")
    cens_args: dict[str, Any] = Field({}, description="Its parameters.")

    def suffixes(self, context: Context) -> tuple[str, ...]:
        return ("_time", "_status")

    def compile(self, context: Context) -> Sampler:
        eta, noise = context.parameter(self.predictor(context)), context.noise()
        scale, gamma = context.parameter(self.scale, POSITIVE), context.parameter(self.gamma, POSITIVE)
        censoring = None
        if self.cens_dist:
            data = placed({"type": self.cens_dist, **self.cens_args}, self.place_of("cens_args"))
            censoring = context.within("censoring").sampler(read_node(data, context.binder.diagnostics))

        def draw(frame: Frame) -> tuple[Value, Value]:
            time = np.exp((np.log(-np.log(1 - noise(frame))) - eta(frame) - np.log(scale(frame))) / gamma(frame))
            limit = censoring.draw(frame)[0] if censoring else np.inf
            return np.minimum(time, limit), time <= limit

        return Sampler((NUMBER, ZERO_OR_ONE), draw)

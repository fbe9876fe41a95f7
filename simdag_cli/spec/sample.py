"""The `sample` within the `output` section."""

from pydantic import Field

from simdag_cli.nodes.fields import Expression, Some
from simdag_cli.nodes.spec_model import SpecModel


class SampleSettings(SpecModel):
    """A sample of cases and their controls."""

    cases: Expression | None = Field(None, description="Who is a case. With `risk_set`, whose events count.")
    risk_set: str | None = Field(
        None, description="A survival or event node. Each event is a case, with controls from those then at risk."
    )
    controls: Expression = Field(description="The number of controls for each case.")
    n_cases: Expression | None = Field(None, description="Take this many cases at random. The default is all.")
    match: Some[Expression] = Field([], description="Values that a control shares with its case.")
    until_event: bool = Field(False, description="Write each member of a risk set only up to the time of its event.")

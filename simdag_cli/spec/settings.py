"""The `run` and `output` sections."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from simdag_cli.nodes.fields import Expression, OneOrMany, Some, Whole
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.spec.optional import SampleSettings

Shape = Literal["final", "long", "wide", "start_stop"]


def _underscored(value: Any) -> Any:
    return value.replace("-", "_") if isinstance(value, str) else value


class RunSettings(SpecModel):
    """How much to simulate. Flags override these."""

    n: Expression | None = Field(None, description="The number of people.")
    max_t: Expression | None = Field(None, description="The last step, or the end of follow-up in continuous time.")
    seed: Whole | None = Field(None, ge=0, description="The seed. Without one, one is drawn and recorded.")
    replicates: Expression | None = Field(None, description="The number of datasets.")
    remove_if: Expression | None = Field(None, description="Ends a person's follow-up after a step at which it holds.")
    break_if: Expression | None = Field(None, description="Ends the replicate after a step at which it holds.")


class OutputSettings(SpecModel):
    """What to write. Flags override these."""

    shape: Annotated[Shape, BeforeValidator(_underscored)] | None = Field(
        None, description="The default is start_stop if every time-varying node is an event node, and otherwise long."
    )
    id: bool | None = Field(
        None, description="Write `.id`. The default is to do so only if there are time-varying nodes."
    )
    target_event: str | None = Field(
        None, description="The outcome of start-stop rows: an event or boolean time-varying node."
    )
    keep_only_first: bool = Field(False, description="Drop everything after the target event's first onset.")
    remove_not_at_risk: bool = Field(False, description="Drop the time in which the target event cannot begin.")
    overlap: bool = Field(False, description="Add 1 to `stop`, giving the (start, stop] rows that Cox fitters need.")
    origin: Whole = Field(1, ge=0, le=1, description="With `overlap`, the time at which the first row starts.")
    times: Some[Expression] | None = Field(None, min_length=1, description="The times to write, in long and wide.")
    follow_up: bool = Field(False, description="Add `.time`, the last followed time, to the final shape.")
    baseline_row: bool = Field(False, description="Add the starting values as t = 0 to the long and wide shapes.")
    where: Expression | None = Field(None, description="Write only those for whom this holds when follow-up ends.")
    sample: SampleSettings | None = Field(None, description="Write only cases, and some controls for each.")
    drop: OneOrMany[str] = Field([], description="Variables to leave out before rows are formed.")
    rename: dict[str, str] = Field({}, description="New names for columns.")

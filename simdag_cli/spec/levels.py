"""The `levels` section."""

from pydantic import Field

from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.spec_model import SpecModel


class Level(SpecModel):
    """One kind of nested unit. `n` counts the first level's units, and the last level's are the people."""

    name: str = Field(description="What `per` calls it. Each level but the last is a column that numbers its units.")
    size: Expression | None = Field(None, description="How many of these each unit of the level above has.")

"""The `networks` section."""

from typing import Literal

from pydantic import Field

from simdag_cli.nodes.fields import Argument, Expression, OneOrMany, VariableName
from simdag_cli.spec.table_keys import TableKeys


class NetworkSpec(TableKeys):
    """Edges between the people of a replicate."""

    name: str = Field(description="The name by which `net()` reads it.")
    type: Literal["erdos_renyi", "watts_strogatz", "barabasi_albert", "file", "custom"] = Field(
        description="A random graph, an edge list in a file, or a plugin's function."
    )
    description: str = Field("", description="What the edges stand for.")
    p: Expression | None = Field(
        None, description="The chance of each edge (erdos_renyi) or rewiring (watts_strogatz)."
    )
    mean_degree: Expression | None = Field(
        None, description="erdos_renyi: the mean number of neighbours, in place of p."
    )
    edges: Expression | None = Field(None, description="erdos_renyi: the exact number of edges, in place of p.")
    k: Expression | None = Field(None, description="watts_strogatz: everyone's neighbours on the ring; an even number.")
    m: Expression | None = Field(None, description="barabasi_albert: the edges that each newcomer brings.")
    path: str | None = Field(None, description="file: a table with `.id`s in `from` and `to`, and perhaps a `weight`.")
    directed: bool = Field(False, description="file and custom: an edge leads one way only.")
    function: str | None = Field(None, description="custom: a function that a plugin declares with `@plugins.network`.")
    parents: OneOrMany[VariableName] = Field([], description="custom: the variables that the function reads.")
    args: dict[str, Argument] = Field({}, description="custom: the function's keywords.")
    dynamic: bool = Field(False, description="Draw the network again, or let the plugin update it, before each step.")

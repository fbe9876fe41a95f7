"""A slow, plain reading of the manual: a spec, as a dict, simulated one person and one value at a time.

It shares only the expression parser and the keyed uniforms with simdag. Its meanings come from the docs and never from
the engine, since it could not otherwise catch the engine's misreadings. Only streams and counters follow the source.

| To add | Add a row to |
|---|---|
| A function of values | `functions.FUNCTIONS` |
| An aggregate | `across.AGGREGATES` |
| A call that does not just take values, such as `lag` | `expressions.FORMS`, with `@form` |
| A distribution | `laws.CONTINUOUS` or `laws.COUNTS` |
| A node type | `node_types.NODE_TYPES`, with `@node_type` |
| A survival model | `survival.MODELS` |
| An output shape | `shapes.SHAPES` |
"""

# Importing these fills the tables.
from interpreter import across, allocation, copies, distribution_functions, over_time, survival  # noqa: F401

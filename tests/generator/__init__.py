"""Random specs that mix the features of the language, and are meant to run. One seed always gives the same spec.

| To add | Register it with |
|---|---|
| A kind of condition or number | `@condition` or `@number`, in `expressions.py` |
| A node type | `@node_maker`, in `nodes.py` |
| A section, or an option on what is already there | `@feature`, in `features.py` |

A new file of these needs only to be imported here.
"""

from generator import copies, events, groups, noise, order_and_past, output, selection, survival, tables, visits  # noqa: F401
from generator.features import generate

__all__ = ["generate"]

"""Which params some expressions need."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from simdag_cli.errors import SpecError
from simdag_cli.expr.syntax import names_in
from simdag_cli.nodes.fields import Expression


def params_read(expressions: Iterable[Expression], params: Mapping[str, Expression]) -> set[str]:
    """Directly, or through other params."""
    pending, used = list(expressions), set[str]()
    while pending:
        # Such things as a bare level or an intervention's name need not parse.
        with suppress(SpecError):
            names = {name.name for name in names_in(pending.pop().tree) if name.name in params} - used
            used |= names
            pending += [params[name] for name in names]
    return used

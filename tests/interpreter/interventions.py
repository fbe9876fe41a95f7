"""What an intervention adds to the language: the natural value, and the noise of a replacement node."""

import json

from interpreter.expressions import form


@form("natural")
def natural(scope, call):
    return scope.own["natural", call.arguments[0].name]


def reads_natural(setting):
    return "natural(" in json.dumps(setting)


def noise_purpose(setting, *, for_subgroup):
    """The purpose of all of a replacement's draws. It is empty where they are those of the node that it replaces."""
    if not isinstance(setting, dict):
        return ()
    if for_subgroup:
        return ("subgroup",)
    return () if setting.get("paired", not reads_natural(setting)) else ("intervention",)

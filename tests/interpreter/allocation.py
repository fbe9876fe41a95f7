"""`assign` without blocks or clusters: each stratum stands in a random line, which is cut by its ratio."""

import struct
from itertools import accumulate

import numpy as np

from interpreter.expressions import value_of
from interpreter.node_types import node_type
from interpreter.scope import key_of, uniform
from simdag_cli.numerics import keyed


@node_type("assign")
def assign(node, scope):
    scope.note_shared("allocation", scope.node, scope.t)
    stratum = value_of(node["strata"], scope)
    if stratum is None:
        return None
    line = [other for other in scope.world.scopes_of_everyone(scope) if value_of(node["strata"], other) == stratum]
    line.sort(key=lambda other: other.uniform("allocation"))
    place = [other.person for other in line].index(scope.person)
    written = node["ratio"][str(stratum)] if isinstance(node["ratio"], dict) else node["ratio"]
    ratio, key = [value_of(part, scope) for part in written], _stratum_key(scope, stratum)
    arms = sorted(range(len(ratio)), key=lambda arm: uniform(key, "balance", 0, counter=arm))
    for arm, share in zip(arms, accumulate(ratio[arm] for arm in arms), strict=True):
        whole, rest = divmod(share * len(line), sum(ratio))
        if place < whole + (uniform(key, "balance", 1) * sum(ratio) < rest):
            return node["labels"][arm]
    raise AssertionError("the last cut is the end of the line")


def _stratum_key(scope, stratum):
    stream = keyed.digest(scope.node, *scope.purpose, "allocation")[0]
    key = key_of(keyed.unit_keys(*scope.world.words, np.array([stream], np.uint64)), 0, int(scope.t))
    word = keyed.digest(stratum)[0] if isinstance(stratum, str) else struct.unpack("Q", struct.pack("d", stratum))[0]
    return keyed.unit_keys(key, 1, np.array([word], np.uint64))

"""A table with two numeric keys and a label, and expressions that look values up in it."""

from generator.draft import LEVELS
from generator.expressions import _clock, a_number, number
from generator.features import feature

_EDGES = (0.5, 1, 1.3, 2, 3, 4.5, 7, 12)


@feature("setting", 0.3)
def lookup_table(draft):
    rows = [
        f"{level},{x},{y},{draft.rng.uniform(-1.5, 1.5):.2f}\n"
        for level in LEVELS
        for x in (0, *draft.rng.sample(_EDGES, draft.pick(1, 3, 5)))
        for y in (-1000, 0.137, 2.5)
    ]
    draft.rng.shuffle(rows)
    path = draft.folder / "risks.csv"
    draft.files[path] = "group,x,y,value\n" + "".join(rows)
    draft.spec["tables"] = {"risk": {"path": str(path), "keys": ["x", "group", "y"], "value": "value"}}


def _need_table(view):
    view.need("tables" in view.draft.spec and {"U", "K", "G"} <= {one.name for one in view.variables})


@number(5)
def table_value(view):
    _need_table(view)
    view.need(view.depth <= 2)
    steady = a_number(view.but(foreseeable=True))
    return view.draft.pick(f"risk(U + K, G, {steady})", f"ifelse(K > 0, risk(K - 1, 'mid', {steady}), 0.2)")


@number(8)
def table_over_time(view):
    _need_table(view)
    clock, pick = _clock(view), view.draft.pick
    forms = [
        f"risk({clock}, G, U)",
        f"risk(U + {clock} / 2, G, K + {clock} / 3)",
        f"risk({clock} %% (2 + K), 'low', 3 - {clock})",
        f"ifelse({clock} < 2 + U, risk(2.25 + U - {clock}, G, 0), -0.5)",
    ]
    return pick(*forms) if clock == "t" else f"coalesce({pick(*forms)}, 0.1)"

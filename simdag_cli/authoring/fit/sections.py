"""The sections of a fitted spec other than its nodes."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

from simdag_cli.authoring.fit.dataset import FitData, FitNode
from simdag_cli.authoring.fit.skeleton import CALIBRATION_SECTIONS, FILE_SECTIONS, STUDY_SECTIONS, Skeleton
from simdag_cli.authoring.fit.visits import LongColumns
from simdag_cli.compiler.used_params import params_read
from simdag_cli.errors import Diagnostic, listing
from simdag_cli.nodes.fields import Expression
from simdag_cli.spec.writing import Commented

# Text under these keys is no expression.
_PLAIN_KEYS = frozenset(
    ["name", "type", "description", "labels", "output", "reference", "function", "rename", "drop", "shape"]
) | {"link", "link_count", "link_zero", "surv_dist", "baseline", "family_count", "cens_dist", "time", "status", "event"}


def whole_spec(
    skeleton: Skeleton,
    data: FitData,
    entries: Mapping[FitNode, Commented],
    long: LongColumns,
    folders: tuple[Path, Path],
) -> dict[str, Any]:
    """The fitted spec. `folders` are the skeleton's and its own, for the files that it names."""
    written = skeleton.place.written
    spec = {
        "description": skeleton.description or f"Fitted to {PurePath(data.table.file).name}",
        "params": {},
        **{key: _moved(written[key], *folders) for key in FILE_SECTIONS if written.get(key)},
        "nodes": [entry for node, entry in entries.items() if node.position is None],
        "td_nodes": [entry for node, entry in entries.items() if node.position is not None],
        "run": {
            **({} if written.get("data") else {"n": data.people}),
            **({"max_t": data.last_step} if data.visits else {}),
            **(written.get("run") or {}),
        },
        "output": _output(skeleton, data, long),
    }
    data.diagnostics.extend(_selection_warnings(skeleton))
    replaced = set[str]().union(
        *(_params_in(node.spec.place.written, skeleton) - _params_in(entries[node], skeleton) for node in data.nodes)
    )
    for key in (key for key in (*STUDY_SECTIONS, *CALIBRATION_SECTIONS[:1]) if written.get(key)):
        stale = sorted(replaced & _params_in(written[key], skeleton, with_keys=True))
        if key in STUDY_SECTIONS and not stale:
            spec[key] = _with_moved_methods(written[key], *folders) if key == "analysis" else written[key]
            continue
        reason = f"it names {listing(stale)}, which the estimates replace" if stale else "it would undo the fit"
        where = skeleton.place.child(key).location(key=True)
        data.diagnostics.append(Diagnostic(f"`{key}` is left out: {reason}", where, severity="warning"))
    used = _params_in({key: section for key, section in spec.items() if key not in FILE_SECTIONS}, skeleton)
    used |= _params_in([spec.get("scenarios"), spec["output"]], skeleton, with_keys=True)
    spec["params"] = {name: value.written for name, value in skeleton.params.items() if name in used}
    return {key: section for key, section in spec.items() if section}


def _output(skeleton: Skeleton, data: FitData, long: LongColumns) -> dict[str, Any]:
    """The skeleton's options, with those that give the simulated data the table's shape and column names."""
    output = dict(skeleton.place.written.get("output") or {})
    rename = {one.name: one.column for node in data.nodes for one in node.outcomes if one.name != one.column}
    if data.visits:
        is_start_stop = {"target_event", "overlap"} & set(output)
        output = output if is_start_stop else {"shape": "long"} | output
        rename |= {".id": str(long.id)} if long.id != ".id" and output.get("id") is not False else {}
        rename |= {".time": str(long.time)} if long.time != ".time" and output.get("shape") == "long" else {}
    rename |= skeleton.output.rename
    return output | ({"rename": rename} if rename else {})


def _selection_warnings(skeleton: Skeleton) -> Iterator[Diagnostic]:
    """A table that was itself chosen by `where` or `sample` would give a spec that chooses twice."""
    for key in ("where", "sample"):
        if getattr(skeleton.output, key):
            message = f"the nodes are fitted as if the table held everyone, and `{key}` then chooses among those"
            hint = f"if the table is already so chosen, the estimates describe only its rows: delete `{key}`"
            yield Diagnostic(message, skeleton.output.place_of(key).location(key=True), hint, "warning")


def _params_in(value: Any, skeleton: Skeleton, *, with_keys: bool = False) -> set[str]:
    return params_read(map(Expression, _texts(value, with_keys)), skeleton.params)


def _texts(value: Any, with_keys: bool) -> Iterator[str]:
    if isinstance(value, Commented):
        yield from _texts(value.value, with_keys)
    elif isinstance(value, dict):
        yield from value if with_keys else ()
        yield from _texts([item for key, item in value.items() if key not in _PLAIN_KEYS], with_keys)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item, with_keys)
    elif isinstance(value, str):
        yield value


def _moved(section: Any, old: Path, new: Path) -> Any:
    """A path, a list of them, or a mapping with a `path`, as a spec in the new folder must write it."""
    if isinstance(section, dict):
        return section | {"path": _moved(section["path"], old, new)}
    if isinstance(section, list):
        return [_moved(path, old, new) for path in section]
    if os.path.isabs(section) or old.resolve() == new.resolve():
        return section
    return Path(os.path.relpath((old / section).resolve(), new.resolve())).as_posix()


def _with_moved_methods(value: Any, old: Path, new: Path) -> Any:
    """An analysis names functions as `file:function`."""
    if not isinstance(value, dict):
        return value
    moved = {}
    for key, item in value.items():
        file, colon, function = item.rpartition(":") if isinstance(item, str) else ("", "", "")
        is_function = key in ("python", "r") and colon
        moved[key] = f"{_moved(file, old, new)}:{function}" if is_function else _with_moved_methods(item, old, new)
    return moved

"""A short hash of all that the targets of a calibration depend on.

It is taken from the spec as written, so that it stays the same from one release to the next.
Whatever is not known to be irrelevant counts, since a needless warning is the lesser harm.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

_HEX_DIGITS = 12
_WORD = re.compile(r"`([^`]*)`|([\w.]+)")
# The first five are taken only as far as the targets need them; the others cannot change a target.
_SECTIONS_LEFT_OUT = (
    *("params", "nodes", "td_nodes", "interventions", "run"),
    *("version", "description", "output", "scenarios", "calibrated", "analysis"),
)
_NODE_KEYS_LEFT_OUT = ("description", "latent", "missing", "time_since_last", "event_count")
_RUN_KEYS_LEFT_OUT = ("n", "max_t", "seed", "replicates")
_TARGET_KEYS_LEFT_OUT = ("lower", "upper")


class Fingerprints:
    """Takes fingerprints of one spec, given as plain data with the hashes of its files."""

    def __init__(self, data: Mapping[str, Any], file_hashes: Mapping[str, str]) -> None:
        self._data, self._file_hashes = data, file_hashes
        self._models: dict[str | None, tuple[Any, set[str], bool]] = {}

    def of(self, params: Mapping[str, Any], n: Any, max_t: Any, intervention: str | None) -> str:
        """The fingerprint with some params overridden. An `n` of None stands for any n."""
        if intervention not in self._models:
            self._models[intervention] = self._model(intervention)
        model, words, needs_max_t = self._models[intervention]
        sizes = [n, max_t if needs_max_t else None]
        definitions = {**(self._data.get("params") or {}), **params}
        read: dict[str, Any] = {}
        pending = words | set(_words(sizes))
        while fresh := pending & definitions.keys() - read.keys():
            read |= {name: definitions[name] for name in fresh}
            pending = set(_words([definitions[name] for name in fresh]))
        text = json.dumps([model, _plain(sizes), _plain(read)], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:_HEX_DIGITS]

    def _model(self, intervention: str | None) -> tuple[Any, set[str], bool]:
        """The parts of the spec that count, the words in them, and whether `max_t` counts too."""
        data = self._data
        parts = {key: value for key, value in data.items() if value and key not in _SECTIONS_LEFT_OUT}
        targets = parts["calibrate"] = [_without(target, _TARGET_KEYS_LEFT_OUT) for target in data["calibrate"]]
        parts["run"] = _without(data.get("run") or {}, _RUN_KEYS_LEFT_OUT)
        arms = [intervention, *(target.get(key) for target in targets for key in ("do", "vs"))]
        parts["interventions"] = {name: one for name, one in (data.get("interventions") or {}).items() if name in arms}
        baseline, td = (
            [_without(node, _NODE_KEYS_LEFT_OUT) for node in data.get(key) or ()] for key in ("nodes", "td_nodes")
        )
        needed = _ancestors([*baseline, *td], set(_words(parts)))
        # Baseline nodes may be written in any order.
        parts["nodes"] = sorted((node for node in baseline if id(node) in needed), key=_names)
        parts["td_nodes"] = [node for node in td if id(node) in needed]
        words = set(_words(parts))
        looks_at_the_end = any(target.get("at") is None or target.get("where") for target in targets)
        needs_max_t = bool(td) and looks_at_the_end and bool(parts["td_nodes"] or words & {"t", "sim_time"})
        return [_plain(parts), dict(self._file_hashes)], words, needs_max_t


def _without(mapping: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if key not in keys}


def _names(node: Mapping[str, Any]) -> list[str]:
    return [str(name) for name in (node["name"] if isinstance(node["name"], list) else [node["name"]])]


def _ancestors(nodes: list[dict[str, Any]], words: set[str]) -> set[int]:
    """The ids of the nodes that these words may name, directly or through other nodes.

    A node's columns, levels and copies all begin with its name.
    """
    by_name: dict[str, list[dict[str, Any]]] = {}
    for node in nodes:
        for name in _names(node):
            by_name.setdefault(name, []).append(node)
    lengths = {len(name) for name in by_name}
    needed, pending = set[int](), list(words)
    while pending:
        word = pending.pop()
        for node in [node for length in lengths for node in by_name.pop(word[:length], ())]:
            if id(node) not in needed:
                needed.add(id(node))
                pending += _words(node)
    return needed


def _words(value: Any) -> Iterator[str]:
    """All that could be a name in some plain data: each text as a whole, and each word in it."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        for item in value:
            yield from _words(item)
    elif isinstance(value, str):
        yield value
        yield from (quoted or bare for quoted, bare in _WORD.findall(value))


def _plain(value: Any) -> Any:
    """Plain data in which the spelling of a number, and spaces in an expression, make no difference."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if value is None:
        return None
    text = str(value).strip()
    if text.lower() in ("true", "false"):
        return text.lower()
    try:
        return float(text)
    except ValueError:
        is_quoted = re.fullmatch(r"'[^']*'|\"[^\"]*\"", text)
        # A flag gives a text param without its inner quotes.
        return text[1:-1] if is_quoted else text if re.search("['\"`]", text) else "".join(text.split())

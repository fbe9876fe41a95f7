"""The nodes of a spec file and their parents, found from its words alone, for checking what describes it."""

import re
import tomllib
from typing import NamedTuple

import yaml

_SUFFIXES = ("", "_event", "_time", "_status", "_event_count", "_time_since_last")
_READS_NOTHING = ("name", "type", "description", "missing", "labels", "link", "output", "function")


class WrittenNode(NamedTuple):
    name: str
    time_dependent: bool
    parents: set


def with_few_copies(path, folder):
    """The spec, or where it has too many copies of a node to draw, a version in `folder` that has three."""
    text, changes = re.subn(r"copies: \d{3,}", "copies: 3", path.read_text())
    if not changes:
        return path
    (folder / path.name).write_text(text)
    return folder / path.name


def _names(node):
    if "copies" in node:
        return [f"{node['name']}{number}" for number in range(1, node["copies"] + 1)]
    return node["name"] if isinstance(node["name"], list) else [node["name"]]


def _words(value):
    if isinstance(value, dict):
        return _words([item for key, item in value.items() if key not in _READS_NOTHING])
    if isinstance(value, list):
        return {word for item in value for word in _words(item)}
    # The noise of a node is a cause of it, so to read the noise is not to read the node.
    return set(re.findall(r"[\w.]+", re.sub(r'"[^"]*"|noise\(\w+\)', "", str(value))))


def written_nodes(path):
    spec = (tomllib.loads if path.suffix == ".toml" else yaml.safe_load)(path.read_text())
    entries = [
        (name, section == "td_nodes", node)
        for section in ("nodes", "td_nodes")
        for node in spec.get(section, ())
        for name in _names(node)
    ]
    owners = {f"{name}{end}": name for name, _, node in entries for end in (*_SUFFIXES, *node.get("labels", ()))}
    owners |= {name: name for name, _, _ in entries}
    owners |= {f"{name}_event": name for name, time_dependent, _ in entries if time_dependent}
    families = {node["name"]: _names(node) for _, _, node in entries if "copies" in node}
    nodes = []
    for name, time_dependent, node in entries:
        # At baseline, only a mixture can name itself, and it then means its value so far.
        words = _words(node) if time_dependent else _words(node) - {name}
        words |= {copy for word in words for copy in families.get(word, ())}
        nodes.append(WrittenNode(owners[name], time_dependent, {owners[word] for word in words if word in owners}))
    return nodes


def written_arrows(path):
    return {(parent, node.name) for node in written_nodes(path) for parent in node.parents}

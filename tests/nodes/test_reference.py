"""Keeps docs/nodes.md in step with the models. Run this file with Python to write its tables afresh."""

import inspect
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

from simdag_cli.nodes.base import Node
from simdag_cli.nodes.distributions.truncation import Truncatable
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.registry import ALIASES, TYPES, node_class
from simdag_cli.nodes.regression.predictor import WithPredictor, WithRandomEffects
from simdag_cli.nodes.survival.base import Survival

PAGE = Path(__file__).resolve().parents[2] / "docs" / "nodes.md"
GENERATED = re.compile(r"(<!-- fields: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)
SHARED = {
    "every node": Node,
    "truncation": Truncatable,
    "linear predictors": WithPredictor,
    "random effects": WithRandomEffects,
    "follow-up": Survival,
}


def default_of(field):
    value = field.default[0] if isinstance(field.default, list) and field.default else field.default
    value = value.written if isinstance(value, Expression) else value
    if field.is_required():
        return "required"
    return "" if value in (None, "", [], {}) else f"`{str(value).lower() if isinstance(value, bool) else value}`"


def choices_of(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in choices_of(part)]


def row(cls, name, field):
    key = field.alias or name
    keys = [key, *(other for other, usual in cls.synonyms.items() if usual == key)]
    choices = ", ".join(f"`{choice}`" for choice in choices_of(field.annotation))
    meaning = field.description.replace("|", "\\|") + (f" One of {choices}." if choices else "")
    return f"| {', '.join(f'`{key}`' for key in keys)} | {default_of(field)} | {meaning} |"


def entry(name):
    cls = SHARED.get(name) or node_class(name)
    bases = {title: base for title, base in SHARED.items() if issubclass(cls, base) and base is not cls}
    inherited = {(key, field.description) for base in bases.values() for key, field in base.model_fields.items()}
    rows = [
        row(cls, key, field) for key, field in cls.model_fields.items() if (key, field.description) not in inherited
    ]
    table = "\n".join(["| Field | Default | Meaning |", "|---|---|---|", *rows]) if rows else ""
    if name in SHARED:
        return table
    aliases = " or ".join(f"`{alias}`" for alias, usual in ALIASES.items() if usual == name)
    links = ", ".join(f"[{title}](#{title.replace(' ', '-')})" for title in list(bases)[1:])
    summary = inspect.cleandoc(cls.__doc__) + (f" Also called {aliases}." if aliases else "")
    return "\n\n".join(filter(None, [summary, table, links and f"It takes the fields for {links}."]))


def refreshed(text):
    return GENERATED.sub(lambda found: f"{found[1]}{entry(found[2])}\n{found[3]}", text)


def test_the_tables_are_current():
    text = PAGE.read_text(encoding="utf-8")
    assert text == refreshed(text), "run: python tests/nodes/test_reference.py"


def test_every_type_has_an_entry_with_an_example():
    sections = dict(re.findall(r"^### `(\w+)`\n(.*?)(?=^##|\Z)", PAGE.read_text(encoding="utf-8"), re.M | re.S))
    assert sorted(sections) == sorted(TYPES)
    for name, text in sections.items():
        assert f"<!-- fields: {name} -->" in text
        assert re.search(rf"type: {name}\b", text), name


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")

import pytest

from simdag_cli import SpecError
from simdag_cli.spec.documents import parse_document
from simdag_cli.spec.editing import with_value


def edited(language, text, path, value):
    return with_value(parse_document(text, f"spec.{language}", []), tuple(path.split(".")), value).text


@pytest.mark.parametrize(
    ("language", "text", "path", "value", "expected"),
    [
        ("yaml", "p:\n  a: 1  # é\n  b: 1\n", "p.b", -2.5, "p:\n  a: 1  # é\n  b: -2.5\n"),
        ("yaml", "p: {a: 'log(2)', b: .nan}", "p.a", 1e-5, "p: {a: 1.0e-05, b: .nan}"),
        ("yaml", "p:\n  a: >\n    1 + 2\n  b: 1\n", "p.a", 4, "p:\n  a: 4\n  b: 1\n"),
        ("yaml", "p: {a: 1, }", "p.b", 2, "p: {a: 1, b: 2, }"),
        ("yaml", "p: {}", "p.b", 2, "p: {b: 2}"),
        ("yaml", "p:\n   a: 1 # x\n\n# y\nq: 1", "p.b", 2, "p:\n   a: 1 # x\n   b: 2\n\n# y\nq: 1"),
        ("yaml", "s:\n  g:\n    - 1\nq: 1", "s.n.a=1", {"b": 2}, 's:\n  g:\n    - 1\n  n:\n    "a=1": {b: 2}\nq: 1'),
        ("json", '{"p": {"a": 1}}', "p.b", 2, '{"p": {"a": 1, "b": 2}}'),
        ("toml", "[p]\na = 1 # x\n", "p.a", 0.5, "[p]\na = 0.5 # x\n"),
        ("toml", "[p]\na = 1 # x\n\n[q]\n", "p.b", 2, "[p]\na = 1 # x\nb = 2\n\n[q]\n"),
        ("toml", "[p]\n[q]\n", "p.b", 2, "[p]\nb = 2\n[q]\n"),
        ("toml", "[s]\nn.x.a = 1\n", "s.n.x.b", 2, "[s]\nn.x.a = 1\nn.x.b = 2\n"),
        ("toml", "p = {a = 1}\n", "p.b", 2, "p = {a = 1, b = 2}\n"),
        ("toml", "[s.g]\na = [1]\n", "s.n.a=1", {"b": 2}, '[s.g]\na = [1]\n\n[s.n."a=1"]\nb = 2\n'),
        ("toml", "[s.n.x]\nb = 1\n", "s.n.y", {"b": 2}, "[s.n.x]\nb = 1\n\n[s.n.y]\nb = 2\n"),
        ("toml", "[s.n]\nx = {b = 1}\n", "s.n.y", {"b": 2}, "[s.n]\nx = {b = 1}\ny = {b = 2}\n"),
    ],
)
def test_edits(language, text, path, value, expected):
    assert edited(language, text, path, value) == expected


@pytest.mark.parametrize("path", ["p.a", "p.b"])
def test_a_value_that_an_alias_shares_is_refused(path):
    with pytest.raises(SpecError, match="cannot be changed here alone"):
        edited("yaml", "p: {a: &x 1, b: *x}", path, 2)


@pytest.mark.parametrize("ending", ["", "\n", "\n\n"])
def test_a_section_is_added_beside_a_block_of_text_that_ends_the_file(ending):
    document = parse_document(f"params: {{a: 1}}\ndescription: |\n  words{ending}", "spec.yaml", [])
    assert with_value(document, ("calibrated", "params"), "x").data == {**document.data, "calibrated": {"params": "x"}}

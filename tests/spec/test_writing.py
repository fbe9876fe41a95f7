import math
import unicodedata

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from simdag_cli.spec.documents import parse_document
from simdag_cli.spec.writing import Commented, to_yaml

AWKWARD = ["", "no", "y", "null", "~", "1e3", "1.", ".5", "0x1F", "1:30", "2020-01-01", ".inf", "-.inf", ".NaN", "TRUE"]
AWKWARD += ["a: b", "a #b", "a:", "- a", "-a", "? a", "*a", "&a", "!A", "[a]", "a, b", "f(a", "`a b`", "'", "\"'", " a"]
AWKWARD += ["a ", "a\nb: c", "a\u2028b", "a\x85b", "a\u00a0b", "e\u0301", "\\", "---", "... a", "%a", "=", "x" * 1100]
TEXTS = st.sampled_from(AWKWARD) | st.text("ab1.e-*: #,[]{}'\"\\\n(") | st.text().filter(lambda text: text != "<<")
SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXTS
DATA = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(TEXTS, inner), max_leaves=8)


def read(text):
    diagnostics = []
    document = parse_document(unicodedata.normalize("NFC", text), "spec.yaml", diagnostics)
    assert diagnostics == []
    return document.data


@given(DATA, TEXTS)
def test_any_data_reads_back_unchanged_whatever_the_comments_hold(data, comment):
    text = to_yaml(Commented({"plain": data, "noted": [Commented(data, comment)]}, comment))
    assert repr(read(text)) == repr(yaml.safe_load(text)) == repr({"plain": data, "noted": [data]})


@pytest.mark.parametrize("text", AWKWARD, ids=lambda text: ascii(text[:10]))
def test_text_stays_text_in_every_position(text):
    data = {text: text, "flow": {text: [text]}, "block": [{text: text, "more": {"a": 1}}]}
    assert read(to_yaml(data)) == yaml.safe_load(to_yaml(data)) == data


def test_not_a_number_reads_back():
    assert math.isnan(read(to_yaml({"a": math.nan}))["a"])


def test_layout_is_as_one_would_write_it():
    child = {"name": "Y", "formula": Commented('-2 + 0.3*(C == "a b")', "two\nlines"), "error": Commented(1e-5, "one")}
    data = {"nodes": [{"name": "C", "probs": [0.5, 0.5]}, child], "run": {"n": 10}}
    assert to_yaml(Commented(data, "Heading")).splitlines() == [
        "# Heading",
        "nodes:",
        "  - {name: C, probs: [0.5, 0.5]}",
        "  - name: Y",
        "    # two",
        "    # lines",
        '    formula: -2 + 0.3*(C == "a b")',
        "    error: 1.0e-05  # one",
        "",
        "run: {n: 10}",
    ]

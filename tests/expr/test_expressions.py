"""The expression language, a line a case."""

import math

import pytest
from support import error_of, model

import simdag_cli

# Four people, whose values cover NA, both signs and every level.
PEOPLE = [
    {"name": "x", "type": "identity", "formula": "case_when(.id == 1, -1.5, .id == 2, 0, .id == 3, 2, NA)"},
    {"name": "b", "type": "identity", "formula": "case_when(.id == 4, NA, .id != 2)"},
    {"name": "C", "type": "identity", "formula": "case_when(.id == 1, 'low', .id == 2, 'mid', .id == 3, 'high')"},
    {"name": "odd name", "type": "identity", "formula": ".id * 10"},
    {"name": ["T", "F"], "type": "rconstant", "constant": 7},
]


def column(formula, **params):
    spec = {"params": params, "nodes": [*PEOPLE, {"name": "result", "type": "identity", "formula": formula}]}
    return simdag_cli.load(spec).table(n=4, seed=1)["result"]


CONSTANTS = {
    "2^3^2": 512,
    "2**3": 8,
    "is.na(1 == NA) + is.na(NA != NA)": 2,
    "-2^2": -4,
    "2^-1": 0.5,
    "2^-1*4": 2,
    "(-2)^2": 4,
    "1 - 2 - 3": -4,
    "8 / 4 / 2": 1,
    "1 + 2 * 3": 7,
    "2 * 7 %% 4": 6,
    "-7 %% 4": 1,
    "7 %% -4": -1,
    "-7 %/% 2": -4,
    "17 %% 10 %% 4": 3,
    "~ -2 + 3*-2": -8,
    "1 + -0.5": 0.5,
    "1e-3 + .5 + 2.": 2.501,
    "T:F * 0.5": 24.5,
    "-T:F": -49,
    "T:F^2": 343,
    "TRUE + true": 2,
    "TRUE - TRUE - TRUE": -1,
    "1 + 1 == 2": True,
    "!1 == 2": True,
    "not TRUE or TRUE": True,
    "TRUE | FALSE & FALSE": True,
    "TRUE && FALSE || FALSE": False,
    "!FALSE and FALSE": False,
    "NA & FALSE": False,
    "NA & TRUE": None,
    "NA | TRUE": True,
    "NA | FALSE": None,
    "NA^0": 1,
    "3 %in% [1, 2] | 2 %in% c(1, c(2, 3))": True,
    "1 / Inf + exp(-inf)": 0,
    "cos(pi) + sin(0)": -1,
    "log(8, 2) + log(exp(1)) + log2(4) + log10(1000) + log1p(0) + expm1(0)": 9,
    "log(100, base = 10)": 2,
    "sqrt(9) * abs(-2) * sign(-5)": -6,
    "floor(-1.5) + ceiling(1.2) * 10": 18,
    "round(0.5) + round(1.5) + round(2.5)": 4,
    "round(1.256, 2) + round(1234, digits = -2)": 1201.26,
    "as.integer(-2.7)": -2,
    "pmin(3, 1, 2) + pmax(3, 5) + clip(9, 0, 4)": 10,
    "plogis(qlogis(0.2)) + expit(logit(0.1))": 0.3,
    "expit(-800) + expit(800)": 1,
    "pnorm(1.959963984540054)": 0.975,
    "qnorm(0.975, mean = 1, sd = 2)": 1 + 2 * 1.959963984540054,
    "interp(15, [10, 20, 30], [0, 1, 5]) + interp(99, [0, 1], [2, 3])": 3.5,
    "I(1 + 2) * 2": 6,
    "'it\\'s'": "it's",
    "−2 + 3×2 – 1e−1": 3.9,
    "ﬁfelse(2\u00a0≥\u00a01, “yes”, ‘no’)": "yes",
}
BY_PERSON = {
    "x + b": [-0.5, 0, 3, None],
    "x > 0": [False, False, True, None],
    "!b": [False, True, False, None],
    "b & x > 0": [False, False, True, None],
    "b | TRUE": [True] * 4,
    "x & FALSE": [False] * 4,
    "2^b": [2, 1, 2, None],
    "x^2": [2.25, 0, 4, None],
    "ifelse(b, 1, 2)": [1, 2, 1, None],
    "fifelse(b, 1, 2, na = 3)": [1, 2, 1, 3],
    "ifelse(.id == 4, 0, x)": [-1.5, 0, 2, 0],
    "ifelse(x > 0, log(x), 0)": [0, 0, math.log(2), None],
    "ifelse(b, C, 'none')": ["low", "none", "high", None],
    "case_when(x < 0, 1, x < 1, 2, 3)": [1, 2, 3, 3],
    "case_when(x < 0, 1)": [1, None, None, None],
    "coalesce(x, b, 9)": [-1.5, 0, 2, 9],
    "coalesce(C, 'unknown')": ["low", "mid", "high", "unknown"],
    "is.na(x) & is_na(C)": [False, False, False, True],
    "pmax(x, 0)": [0, 0, 2, None],
    "C == 'mid'": [False, True, False, None],
    "'mid' != C": [True, False, True, None],
    "C == ifelse(b, 'high', 'mid')": [False, True, True, None],
    "2*Chigh + x:Clow": [-1.5, 0, 2, None],
    "bTRUE": [True, False, True, None],
    "C %in% c('low', 'high')": [True, False, True, False],
    "x %in% c(0, NA)": [False, True, False, True],
    "`odd name` + .id": [11, 22, 33, 44],
    "mean(.id) + sum(.id > 1)": [5.5] * 4,
    "sd(.id)^2": [5 / 3] * 4,
    "mean(x)": [None] * 4,
    "sum(x, na.rm = TRUE)": [0.5] * 4,
    "any(b) & !all(b)": [True] * 4,
    "any(x > 5)": [None] * 4,
}


@pytest.mark.parametrize(("formula", "expected"), [*((f, [v] * 4) for f, v in CONSTANTS.items()), *BY_PERSON.items()])
def test_value(formula, expected):
    for found, wanted in zip(column(formula).to_pylist(), expected, strict=True):
        assert found == (pytest.approx(wanted, rel=1e-12) if isinstance(wanted, float) else wanted)


@pytest.mark.parametrize(
    ("formula", "arrow_type"),
    [
        ("b", "bool"),
        ("b + b", "int64"),
        (".id %/% 2", "int64"),
        (".id / 1", "double"),
        ("k", "double"),
        ("NA", "double"),
    ],
)
def test_type_does_not_depend_on_values(formula, arrow_type):
    assert str(column(formula, k=2).type) == arrow_type


FAULTS = {
    "1 +": "ends too early",
    "(1 + 2": "`(` is never closed",
    "2 x": "operator is missing before `x`",
    "1 < x < 2": "cannot be chained",
    "x = 1": "to compare, write `==`",
    "y ~ x": "no left-hand side",
    "x %in% 1:3": "does not make a range",
    "x:2": "does not make a range",
    "data$x": "without `data$`",
    "'open": "never closed",
    "0,5": "written with a point",
    "__import__('os')": "unknown function `__import__`",
    "exq(x)": "did you mean `exp`?",
    "max(x, 0)": "use `pmax`",
    "log()": "cannot take 0 arguments",
    "mean(x, 1)": "cannot take 2 arguments",
    "ifelse(b, 1, 2, nna = 3)": "did you mean `na`?",
    "C * 2": '`Chigh` or `C == "high"`',
    "C > 'low'": "is labelled",
    "C == 'hgh'": "`hgh` is not a level of `C`",
    "Chgh": 'its levels are `low`, `mid`, `high`; write one as `Chigh` or `C == "high"`',
    "x == 'low'": "cannot be compared with text",
    "x == NA": "is.na",
    "ifelse(b, 1, 'a')": "cannot share a column",
    "[1, 2]": "not a list",
    "[1, 2] + 1": "a list cannot be used as a number",
    "interp(x, [2, 1], [0, 0])": "increasing",
    "t + 1": "next_time",
    "lag(x)": "only in stepped time-varying nodes",
    "net(mean(x))": "the spec has none",
    "(" * 200 + "1" + ")" * 200: "nested more than 100 levels",
}


@pytest.mark.parametrize(("formula", "message"), FAULTS.items(), ids=lambda text: text[:30])
def test_fault(formula, message):
    with pytest.raises(simdag_cli.SpecError) as caught:
        column(formula)
    assert message in str(caught.value)
    assert len(caught.value.diagnostics) == 1


def test_a_dummy_name_with_two_meanings_is_refused():
    spec = """
        nodes:
          - {name: Y, type: identity, formula: Cab + Cb}
          - {name: C, type: rcategorical, categories: 2, labels: [ab, b]}
          - {name: Ca, type: rcategorical, categories: 2, labels: [a, b]}
          - {name: Cb, type: rnorm}
    """
    message = error_of(spec)
    assert '`Cab` is ambiguous: it could be `C == "ab"`, `Ca == "b"`' in message
    assert '`Cb` is ambiguous: it could be `C == "b"` or itself' in message


def test_undefined_arithmetic_warns_but_an_na_that_was_read_does_not(recwarn):
    assert column("sqrt(x + 2)").null_count == 1
    assert not recwarn
    with pytest.warns(simdag_cli.SimdagWarning, match=r"`sqrt\(Z\)` is undefined for person \d+ at baseline"):
        model("nodes: [{name: Z, type: rnorm}, {name: R, type: rnorm, mean: sqrt(Z)}]").table(n=50, seed=1)

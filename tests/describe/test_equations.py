import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import HARD, SPECS, model

import simdag_cli
from simdag_cli.nodes.registry import TYPES

HERE = Path(__file__).parent
ROOTS = [{"name": ["A", "B", "D"], "type": "rnorm"}, {"name": "S", "type": "rbernoulli"}]
LABELLED = {"name": "C", "type": "rcategorical", "probs": [0.5, 0.5], "labels": ["low", "high"]}


def printed(formula, format="text"):
    nodes = [*ROOTS, LABELLED, {"name": "Y", "type": "identity", "formula": formula}]
    text = simdag_cli.load({"params": {"b": -2}, "nodes": nodes}).equations(format)
    return re.search(r" Y &?= (.*?)( &|  # .*)?$", text, re.MULTILINE)[1]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("~ 1 + -2*A + B*-1", "1 - 2*A + B*(-1)"),
        ("A - sum(B + D)", "A - sum(B + D)"),
        ("A - -2*B", "A + 2*B"),
        ("((A)) + (B + D)", "A + B + D"),
        ("A - (B - D)", "A - (B - D)"),
        ("A + (-B + D)", "A - B + D"),
        ("A / (B * D) * (B / D)", "A/(B*D)*B/D"),
        ("-(A + B) - (-A)^2 + -A^2", "-(A + B) - (-A)^2 - A^2"),
        ("(A^B)^D + A^(B^D) + 2^-A", "(A^B)^D + A^B^D + 2^(-A)"),
        ("A:B*0.5 + I(A^2) + b*A", "A*B*0.5 + A^2 + b*A"),
        ("2*Chigh + STRUE", '2*(C == "high") + (S == TRUE)'),
        ("!(S | A > 0) & (S | (S & S))", "(!(S | A > 0) & (S | S & S))"),
        ("A + -B %% 2", "A + ((-B) %% 2)"),
        ("C %in% c('low')", '(C %in% ["low"])'),
        ("fifelse(S, plogis(A), NA, na = Inf)", "ifelse(S, expit(A), NA, na = Inf)"),
        ("mean(A, na.rm = TRUE) + log(A, base = 2) * pi", "mean(A, na.rm = TRUE) + log(A, base = 2)*pi"),
    ],
)
def test_parentheses_and_signs(formula, expected):
    assert printed(formula) == expected


def test_latex_marks_conditions_and_powers():
    assert printed("2*(A > 1)*B^(D - 1)", "latex") == r"2 \cdot \mathbf{1}(A > 1) \cdot B^{D - 1}"


def _compound(inner):
    operators = st.sampled_from(["+", "-", "*", "/", "^", "%%", "%/%", "<", "=="])
    return st.one_of(
        st.builds("({}) {} ({})".format, inner, operators, inner),
        st.builds("({}) {} ({}) {} ({})".format, inner, st.sampled_from("+-*/"), inner, st.sampled_from("+-*/"), inner),
        st.builds("(({}) > 0) {} !(({}) > 1)".format, inner, st.sampled_from("&|"), inner),
        st.builds("-({})".format, inner),
    )


@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
@given(st.recursive(st.sampled_from(["A", "B", "D", "-A", "b*D"]), _compound, max_leaves=7))
def test_the_printed_text_means_what_was_written(formula):
    twins = [
        {"name": name, "type": "identity", "formula": text} for name, text in (("Y", formula), ("Z", printed(formula)))
    ]
    table = simdag_cli.load({"params": {"b": -2}, "nodes": [*ROOTS, *twins]}).table(n=40, seed=1)
    written, again = (np.array(table[name].to_pylist(), float) for name in "YZ")
    np.testing.assert_allclose(again, written, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    ("link", "expected"),
    [
        ("logit", "expit(-1 + A)"),
        ("probit", "Phi(-1 + A)"),
        ("cloglog", "1 - exp(-exp(-1 + A))"),
        ("log", "exp(-1 + A)"),
    ],
)
def test_the_inverse_link(link, expected):
    spec = {"nodes": [*ROOTS, {"name": "Y", "type": "binomial", "formula": "-1 + A", "link": link}]}
    assert f"Y ~ Bernoulli({expected})" in simdag_cli.load(spec).equations()


@pytest.fixture(scope="module")
def every_type():
    return simdag_cli.load(HERE / "every_type.yaml")


def test_the_example_holds_every_type_that_can_share_a_spec():
    written = set(re.findall(r"type: (\w+)", (HERE / "every_type.yaml").read_text()))
    assert set(TYPES) - written == {"next_time", "custom"}


@pytest.mark.parametrize(
    "line",
    [
        "RR = exp(beta_1) = 1.64872127070013",
        'arm = "high"',
        "friends ~ Watts–Strogatz(k = 4, p = 0.1)",
        "# U: Unmeasured frailty; latent",
        "missing(E) ~ Bernoulli(expit(-2 + N1))",
        "+ b_0(site) + b_1(site)*N1, 2)",
        "the chance of not being a structural zero",
        'Cp ~ Bernoulli(0.2)  if Sex == TRUE & C == "low"',
        "Cp ~ Bernoulli(0.5)  otherwise",
        "Mx = 0  if Mx < 0",
        "Z ~ Balanced(",
        "L[0] ~ Normal(N1, 1)",
        "L[t] ~ Normal(0.8*L[t−1] - 0.1*L[t−2] + 0.1*A_event[t−1] + b_0(.id), 1)",
        'onset(A)[t] ~ Bernoulli(expit(-3 + 0.2*L[t] + net(mean(A_event[t−1]), net = "friends")))',
        "duration(A) = 3",
        "Cor(N1, N2, N3) = AR1(rho)",
        "remove_if = D_event[t]",
        "A_event[t] = (L[t] > 0)",
        "beta_1 %in% [0, 0.5]",
        "difference(mean(Bn)) = 0.1  # under treated, against none",
        "Normal takes a mean and a standard deviation.",
    ],
)
def test_every_feature_is_printed(every_type, line):
    assert line in every_type.equations()


def test_every_node_has_an_equation(every_type):
    plan = every_type._program.plan
    assert [node.name for node in (*plan.nodes, *plan.td_nodes) if not node.findings.equations] == []


def test_continuous_time():
    text = model("td_nodes: [{name: Y, type: next_time, formula: -2 + 0.1*t + Y_event_count}]").equations()
    assert "hazard(Y)[t] = exp(-2 + 0.1*t + Y_event_count[t])" in text


def test_a_comparison_that_ends_follow_up_is_no_chain_of_equalities():
    spec = model("td_nodes: [{name: K, type: competing_events, event_probs: [0.1, 0.1]}]\nrun: {remove_if: K == 2}")
    assert "remove_if = (K_event[t] == 2)" in spec.equations()


def test_changes_show():
    changed = model("params: {a: 1, b: 2*a}\nnodes: [{name: [X, Y], type: rnorm, mean: b}]").with_params(a=4).do(Y=0)
    assert all(line in changed.equations() for line in ("a = 4\n", "b = 2*a = 8\n", "set by intervention\n  Y = 0\n"))


def test_markdown_keeps_users_text_as_text():
    text = simdag_cli.load(HERE / "awkward.yaml").equations("markdown")
    prose = re.sub(r"(?<!\\)(`+).*?(?<!`)\1(?!`)", "", text)
    assert r"\<script\>" in prose
    assert not re.search(r"(?<!\\)[<>\[\]*$`]", prose)


def test_an_unknown_format():
    with pytest.raises(simdag_cli.SpecError, match="the formats are `text`, `markdown`, `latex`"):
        model("nodes: [{name: X, type: rnorm}]").equations("html")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits_the_page(folder):
    long = {"nodes": [*ROOTS, {"name": "Y", "type": "gaussian", "formula": " + ".join(["0.25*A"] * 5000), "error": 1}]}
    specs = [*SPECS, *HARD, long]
    pages = [simdag_cli.load(spec, allow_plugins=True).equations("latex") for spec in specs]
    assert all(page.isascii() for page in pages)
    assert pages[-1].count("0.25") == 5000
    # One document of all the bodies, since starting TeX takes longer than setting a page.
    preamble, bodies = (
        pages[0].partition(r"\begin{document}")[0],
        [page.partition(r"\begin{document}")[2] for page in pages],
    )
    body = "".join(one.removesuffix("\\end{document}\n") for one in bodies)
    (folder / "all.tex").write_text(f"{preamble}\\begin{{document}}{body}\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "all.tex"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.findall(r"Overfull \\hbox.*|Missing character.*", (folder / "all.log").read_text(errors="replace"))

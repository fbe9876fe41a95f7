"""Input past a limit is refused with the reason, in a process whose memory and processor time are capped."""

import os
import re
import subprocess
import sys

import pytest
from support import ROOT, simulate

from simdag_cli import limits

resource = pytest.importorskip("resource")

NODE = "nodes: [{{name: X, type: identity, formula: '{}'}}]"
LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 12)
)
EVENT = "td_nodes: [{name: Y, type: time_to_event, prob: 0.1}]\n"
PAST_A_LIMIT = {
    "size.yaml": (lambda: "#" * (limits.SPEC_BYTES + 1), "larger than"),
    "nesting.yaml": (lambda: "[" * 1_000_000, "nested more than 64 levels"),
    "nesting.toml": (lambda: "a = " + "[" * 1_000_000, "nested more than 64 levels"),
    "dotted.toml": (lambda: "a." * 1_000_000 + "b = 1", "nested more than 64 levels"),
    "aliases.yaml": (lambda: LAUGHS, "once its aliases are expanded"),
    "length.yaml": (lambda: NODE.format("1+" * limits.EXPRESSION_CHARACTERS + "1"), "longer than 500,000 characters"),
    "depth.yaml": (lambda: NODE.format("-" * 100_000 + "1"), "nested more than 100 levels"),
    "chain.yaml": (lambda: NODE.format("1" + " %% 2" * 50_000), "nested more than 100 levels"),
    "nodes.yaml": (lambda: f"nodes: [{{type: rnorm, name: {[f'X{i}' for i in range(20_001)]}}}]", "20,000 nodes"),
    "wide.yaml": (lambda: EVENT + "run: {max_t: 1e8}\noutput: {shape: wide}", "the limit is 100,000"),
    "steps.yaml": (lambda: EVENT + "run: {max_t: 1e30}", "from 1 to 1,000,000,000"),
    "categories.yaml": (lambda: "nodes: [{name: C, type: rcategorical, categories: 1e12}]", "from 1 to 1,000,000"),
    "scenarios.yaml": (
        lambda: f"params: {{a: 1, b: 1}}\n{EVENT}scenarios: {{grid: {{a: {[*range(999)]}, b: {[*range(999)]}}}}}",
        "100,000",
    ),
}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_refused(name, folder):
    text, reason = PAST_A_LIMIT[name]
    (folder / name).write_text(text())
    command = [sys.executable, "-m", "simdag_cli", "run", name, "--n", "10"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)
    assert done.returncode == 2, done.stderr
    assert reason in done.stderr
    assert len(done.stderr) < 2000
    assert os.listdir(folder) == [name]


def test_a_formula_of_5000_terms_is_ordinary():
    names = [f"X{index}" for index in range(5000)]
    formula = " + ".join(f"{index % 7 - 3}*{name}" for index, name in enumerate(names))
    spec = f"nodes: [{{name: Y, type: gaussian, formula: {formula}, error: 0}}, {{name: {names}, type: rnorm}}]"
    people = simulate(spec, n=3)
    assert people.Y.to_numpy() == pytest.approx(people[names].to_numpy() @ [index % 7 - 3 for index in range(5000)])


def test_the_deepest_expression_allowed_runs_over_time():
    depth = limits.EXPRESSION_DEPTH - 5
    prob = "ifelse(t > 2, " * depth + "1" + ", 0)" * depth
    spec = f"td_nodes: [{{name: Y, type: time_to_event, prob: '{prob}'}}]"
    assert simulate(spec, n=1, max_t=4).start.tolist() == [1, 3]


def test_the_docs_state_every_limit():
    page = (ROOT / "docs/limits.md").read_text()
    stated = re.findall(r" (\d+(?:,\d{3})*)", page)
    assert [name for name, value in vars(limits).items() if name.isupper() and f"{value:,}" not in stated] == []

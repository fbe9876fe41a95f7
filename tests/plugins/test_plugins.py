"""The user's own Python."""

import textwrap

import numpy as np
import pytest
from support import assert_mean, error_of, program, simdag, simulate

import simdag_cli
from simdag_cli.study.job import Job


@pytest.fixture
def plugin(folder):
    def write(code):
        (folder / "mine.py").write_text("import numpy as np\nfrom simdag_cli import plugins\n" + textwrap.dedent(code))

    return write


def test_a_spec_with_plugins_is_refused_before_anything_is_imported(folder):
    (folder / "mine.py").write_text("open('ran', 'w').close()")
    (folder / "spec.yaml").write_text("plugins: [mine.py]\nnodes: [{name: X, type: rnorm}]\nrun: {n: 3}")
    outcome = simdag("run", "spec.yaml")
    assert outcome.code == 2
    assert "--allow-plugins" in outcome.err
    with pytest.raises(simdag_cli.SpecError, match="allow_plugins=True"):
        simdag_cli.load("spec.yaml")
    assert not (folder / "ran").exists()
    assert simdag("run", "spec.yaml", "--allow-plugins").code == 0
    assert (folder / "ran").exists()


def test_functions_get_labels_as_text_and_may_return_them(plugin):
    plugin("""
        @plugins.function(returns=["small", "large"], row_wise=True)
        def size(group, x, cut):
            x[:] = 0 * x + x  # its own copy
            return np.where(group == "b", np.where(x > cut, "large", "small"), None)
    """)
    spec = """
        plugins: [mine.py]
        nodes:
          - {name: G, type: identity, formula: "ifelse(.id == 1, 'a', 'b')"}
          - {name: S, type: identity, formula: "size(G, .id, cut = 2)"}
          - {name: big, type: identity, formula: Slarge}
    """
    table = Job(program(spec + "    run: {n: 3}"), 1).table()
    assert table.to_pydict() == {"G": ["a", "b", "b"], "S": [None, "small", "large"], "big": [None, False, True]}


def test_only_row_wise_code_runs_in_blocks(plugin):
    plugin("""
        @plugins.function
        def rank(x):
            return x.argsort().argsort()

        @plugins.node(row_wise=True)
        def triangle(inputs, width):
            return width * (inputs.uniform() - inputs.uniform())
    """)
    roots = (
        "plugins: [mine.py]\nrun: {n: 3000}\nnodes:\n- {name: X, type: custom, function: triangle, args: {width: 2}}\n"
    )
    free, coupled = program(roots), program(roots + "- {name: R, type: identity, formula: rank(X)}")
    assert not free.plan.coupling
    assert Job(free, 1, block_size=700).table().equals(Job(free, 1).table())
    assert_mean(np.square(Job(free, 1).table()["X"]), 4 / 6)
    assert sorted(Job(coupled, 1, block_size=700).table()["R"].to_pylist()) == list(range(3000))


def test_a_child_node_with_a_formula_a_generator_and_several_columns(plugin):
    plugin("""
        @plugins.node(returns={"count": "integer", "any": "boolean"})
        def visits(inputs, scale):
            count = inputs.rng.poisson(scale * np.exp(inputs.formula))
            return {"count": count, "any": count > 0}
    """)
    spec = """
        plugins: [mine.py]
        params: {k: 2}
        nodes:
          - {name: twice, type: identity, formula: 2 * V_count}
          - {name: V, type: custom, function: visits, formula: log(1.5), args: {scale: k}}
    """
    people = simulate(spec, n=5000)
    assert_mean(people.V_count, 3)
    assert people.V_any.equals(people.twice > 0)
    assert people.equals(simulate(spec, n=5000))
    assert not people.equals(simulate(spec, n=5000, seed=2))


def test_a_td_node_reads_earlier_steps_of_those_still_followed(plugin):
    plugin("""
        @plugins.node(returns="integer", row_wise=True, history="all")
        def so_far(inputs):
            return inputs["dose"] + sum(inputs.lag("dose", k) for k in range(1, inputs.t))
    """)
    spec = """
        plugins: [mine.py]
        td_nodes:
          - {name: dose, type: identity, formula: t * .id}
          - {name: total, type: custom, function: so_far, parents: [dose]}
        run: {remove_if: .id == 1 & t == 2}
    """
    assert simulate(spec, n=2, max_t=4).total.tolist() == [1, 3, 2, 6, 12, 20]


@pytest.mark.parametrize(
    ("body", "problem", "line"),
    [
        ("return np.ones(inputs.n) * (1 // (2 - inputs.t))", "at step 2, raised ZeroDivisionError", 5),
        ("return np.ones(3)", "at step 1, returned 3 values for 20 people", 3),
        ("return 1", "at step 1, returned one value for 20 people", 3),
        ("pass", "at step 1, returned nothing", 3),
        ("return ['a'] * inputs.n", "at step 1, returned 'a', not a whole number", 3),
        ("return inputs.uniform() * 0 + 0.5", "at step 1, returned 0.5, not a whole number", 3),
        ("return inputs['Z']", "at step 1, raised LookupError: `Z` is not among the `parents`", 5),
        ("return inputs.rng.random(inputs.n)", "at step 1, raised ValueError: a row-wise node draws with", 5),
        ("raise SystemExit(0)", "at step 1, raised SystemExit", 5),
    ],
)
def test_a_fault_names_the_node_the_step_and_the_line(plugin, body, problem, line):
    plugin(f"@plugins.node(returns='integer', row_wise=True)\ndef draw(inputs):\n    {body}\n")
    message = error_of("plugins: [mine.py]\ntd_nodes: [{name: X, type: custom, function: draw}]", max_t=3)
    assert f"`draw`, called by node `X` {problem}" in message
    assert f"mine.py:{line}:" in message


@pytest.mark.parametrize(
    ("code", "node", "message"),
    [
        ("def (", "type: rnorm", "the plugin is not valid Python"),
        ("import absent_module", "type: rnorm", "loading the plugin raised ModuleNotFoundError"),
        ("@plugins.node(returns='float')\ndef f(inputs): ...", "type: rnorm", "`returns` is"),
        ("@plugins.function\ndef log(x): ...", "type: rnorm", "a function of that name exists already"),
        ("@plugins.node\ndef draw(inputs): ...", "type: custom, function: drow", "did you mean `draw`?"),
        ("@plugins.node\ndef f(inputs): ...", "type: custom, function: f, args: {k: 1}", "unexpected keyword"),
        ("@plugins.function\ndef f(x, y): ...", "type: identity, formula: f(1)", "missing a required argument"),
    ],
)
def test_faults_found_before_the_run(plugin, code, node, message):
    plugin(code)
    assert message in error_of(f"plugins: [mine.py]\nnodes: [{{name: X, {node}}}]")


def test_missing_values_may_come_in_a_list_or_from_pandas(plugin):
    plugin("""
        import pandas as pd

        @plugins.node(returns={"listed": "boolean", "nullable": "boolean", "text": ["a", "b"]})
        def gaps(inputs):
            text = pd.Series(["b", None], dtype="string")
            return {"listed": [np.True_, None], "nullable": pd.array([False, None], "boolean"), "text": text}
    """)
    spec = "plugins: [mine.py]\nnodes: [{name: X, type: custom, function: gaps}]\nrun: {n: 2}"
    expected = {"X_listed": [True, None], "X_nullable": [False, None], "X_text": ["b", None]}
    assert Job(program(spec), 1).table().to_pydict() == expected
    assert "text needs inner quotes" in error_of(spec.replace("gaps", "gaps, args: {kind: linear}"))

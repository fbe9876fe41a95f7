import random

import numpy as np
import pytest
from support import SPECS, Z_LIMIT, simdag

import simdag_cli
from simdag_cli.authoring import templates


def imported(folder, text, name="dag.txt"):
    (folder / name).write_text(text)
    return simdag("init", "--from-edges" if name.endswith(".csv") else "--from-dagitty", name)


def assert_slopes(frame, child, expected):
    matrix = np.column_stack([np.ones(len(frame)), *(frame[name] for name in expected)])
    slopes, squares, *_ = np.linalg.lstsq(matrix, frame[child])
    errors = np.sqrt(np.diag(np.linalg.inv(matrix.T @ matrix)) * squares / len(frame))
    assert (np.abs(slopes - [0, *expected.values()]) < Z_LIMIT * errors).all()


def test_every_spec_is_listed_with_its_description(folder):
    listed = dict(line.split(maxsplit=1) for line in simdag("init").out.splitlines())
    assert len(listed) == len(SPECS)
    assert "Myocarditis" in listed["covid"]
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("spec", SPECS, ids=lambda path: path.name)
def test_a_template_is_copied_with_all_that_it_needs(folder, spec):
    (folder / "new").mkdir()
    copy = folder / "new" / f"mine{spec.suffix}"
    assert simdag("init", spec.name, "--out", copy).code == 0
    assert copy.read_bytes() == spec.read_bytes()
    simdag_cli.load(copy, allow_plugins=True)


def test_nothing_is_overwritten(folder):
    assert "next: simdag run covid.yaml" in simdag("init", "covid").err
    (folder / "covid.yaml").write_text("mine")
    again = simdag("init", "covid")
    assert (again.code, (folder / "covid.yaml").read_text()) == (2, "mine")
    assert "`covid.yaml` exists already" in again.err


def test_installed_templates_bring_their_files_unless_one_is_in_the_way(folder, monkeypatch):
    installed = folder / "package" / "templates"
    (installed / "tables").mkdir(parents=True)
    (installed / "own.yaml").write_text("plugins: own.py\ndata: {path: tables/people.csv}\n")
    (installed / "own.py").write_text("raise SystemExit")
    (installed / "tables" / "people.csv").write_text("age\n1\n")
    monkeypatch.setattr(templates, "_PACKAGE", folder / "package")
    (folder / "own.py").write_text("mine")
    assert "`own.py` exists already" in simdag("init", "own").err
    assert not (folder / "own.yaml").exists()
    (folder / "own.py").write_text("raise SystemExit")
    assert "own.yaml --allow-plugins" in simdag("init", "own").err
    assert (folder / "tables" / "people.csv").read_text() == "age\n1\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["covd"], "did you mean `covid`?"),
        (["../covid"], "there is no template"),
        (["covid", "--from-edges", "x.csv"], "give only one of"),
        (["covid", "--out", "x.toml"], "must end in .yaml"),
        (["covid", "--decimal", ","], "--decimal goes with --from-edges or --from-matrix only"),
        (["--out", "x.yaml"], "--out needs a TEMPLATE"),
        (["--from-dagitty", "absent.txt"], "there is no such file"),
    ],
)
def test_bad_arguments(folder, arguments, message):
    outcome = simdag("init", *arguments)
    assert (outcome.code, list(folder.iterdir())) == (2, [])
    assert message in outcome.err


def test_a_dagitty_skeleton_has_the_arrows_of_its_diagram(folder):
    text = 'dag { "a b" [exposure] U [latent] lone U -> "a b" -> Y [beta=-2] Z -> Y  P <-> Q [beta=-0.6] Q <-> P }'
    assert imported(folder, text).code == 0
    frame = simdag_cli.load("dag.yaml").simulate(n=20_000, seed=1)
    assert set(frame) == {"a b", "lone", "Y", "Z", "P", "Q"}
    assert_slopes(frame, "Y", {"a b": -2, "Z": 0.25, "lone": 0})
    assert_slopes(frame, "Q", {"P": -0.6 / 1.6})


def test_reserved_and_odd_names_keep_their_columns_and_effects(folder):
    names = ["t", "t_", "pi", "NA", "TRUE", "and", ".id", "a`b", "1", "x: #y", "log", "T", "no", "a'b", "größe", "Inf"]
    rows = "".join(f'"{name}",Y,{index + 1}\n' for index, name in enumerate(names))
    assert imported(folder, "from,to,beta\n" + rows, "edges.csv").code == 0
    frame = simdag_cli.load("edges.yaml").simulate(seed=1)
    assert list(frame) == [*names, "Y"]
    assert_slopes(frame, "Y", {name: index + 1 for index, name in enumerate(names)})


def test_an_edge_list_takes_the_options_of_a_table(folder):
    (folder / "edges.csv").write_text("From;To;Beta;note\nA;B;1,250;x\nA;B;;x\nB;C;;x\n")
    assert "--decimal" in simdag("init", "--from-edges", "edges.csv").err
    outcome = simdag("init", "--from-edges", "edges.csv", "--decimal", ",", "--out", "-")
    assert "formula: 1.25*A," in outcome.out
    assert "formula: 0.5*B," in outcome.out
    assert "warning: ignoring `note`" in outcome.err
    assert "warning: 1 of the 2 arrows, such as this one, get a default" in outcome.err


def test_names_that_look_alike_draw_a_warning(folder):
    assert "`Age`, `AGE` look alike" in imported(folder, "dag { Age -> Y  AGE -> Z }").err


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("dag.txt", "dag { A -> B -> C\nC -> A }", "closes a cycle: A → B → C → A\n  --> dag.txt:2:3"),
        ("dag.txt", "dag { A <-> A }", "from `A` to itself"),
        ("dag.txt", "dag { }", "this one has 0"),
        ("dag.txt", "dag { U [latent] }", "every variable is latent"),
        ("e.csv", "from,to\nA,B\nB,A\n", "closes a cycle: A → B → A\n  --> e.csv:3"),
        ("e.csv", "a,b\nA,B\n", "needs the columns `from` and `to`"),
        ("e.csv", "from,to\nA,B\nNA,B\n", "this cell names no variable\n  --> e.csv:3:1"),
        ("e.csv", "from,to\n1.1,A\n1.10,B\n", "holds numbers, not names"),
        ("e.csv", "from,to,beta\nA,B,1\nA,B,2\n", "has two betas, 1 and 2"),
        ("e.csv", "from,to,beta\nA,B,1\nA,C,big\n", "must be a finite number, or empty\n  --> e.csv:3"),
        ("e.csv", "from,to,beta\nA,B,Inf\n", "must be a finite number"),
        ("e.csv", "from,to,lag\nA,B,0\nB,A,1\n", "takes no lagged arrow"),
    ],
)
def test_bad_diagrams(folder, name, text, message):
    outcome = imported(folder, text, name)
    assert (outcome.code, [path.name for path in folder.iterdir()]) == (2, [name])
    assert message in outcome.err


def test_a_large_shuffled_edge_list_is_imported_checked_and_run(folder):
    generator = random.Random(1)
    edges = {(node, node + 1) for node in range(1999)}
    while len(edges) < 4000:
        edges.add(tuple(sorted(generator.sample(range(2000), 2))))
    rows = generator.sample([f"V{source},V{target}\n" for source, target in sorted(edges)], len(edges))
    assert imported(folder, "from,to\n" + "".join(rows), "big.csv").code == 0
    assert simdag("check", "big.yaml").code == 0
    frame = simdag_cli.load("big.yaml").simulate(n=1000, seed=1)
    assert frame.shape == (1000, 2000)
    assert frame.std().between(0.8, 2).all()


def covariances(folder, flag, text, *flags):
    """The sample covariances of an imported diagram, by pairs of names, and the most that one may be off."""
    (folder / "diagram.txt").write_text(text)
    done = simdag("init", flag, "diagram.txt", "--out", "model.yaml", *flags)
    assert done.code == 0, done.err
    n = 40_000
    found = simdag_cli.load("model.yaml").simulate(n=n, seed=1).cov()
    return found, Z_LIMIT * np.sqrt(2 / n) * np.sqrt(np.outer(np.diag(found), np.diag(found)))


def assert_covariances(measured, expected):
    found, tolerances = measured
    for (one, other), value in expected.items():
        assert abs(found.loc[one, other] - value) < tolerances[found.index.get_loc(one), found.index.get_loc(other)]


def test_eps_is_a_variance_and_a_common_cause_loads_alike_on_both_ends(folder):
    text = "dag { p [eps=9]  q [eps=0.5]  p -> q [beta=0.5]  c <-> d [beta=-0.64] }"
    expected = {"pp": 9, "qq": 2.75, "pq": 4.5, "cc": 1.64, "dd": 1.64, "cd": -0.64}
    assert_covariances(covariances(folder, "--from-dagitty", text), expected)


def test_standardize_gives_every_variable_a_variance_of_1(folder):
    text = "dag { a -> b [beta=0.6]  a -> c [beta=0.4]  b -> c [beta=0.5]  c -> d  a <-> d [beta=0.3] }"
    expected = {"aa": 1, "bb": 1, "cc": 1, "dd": 1, "ab": 0.6, "ac": 0.7, "bc": 0.74, "ad": 0.3 + 0.25 * 0.7}
    assert_covariances(covariances(folder, "--from-dagitty", text, "--standardize"), expected)


def test_standardize_refuses_coefficients_that_are_too_large(folder):
    (folder / "dag.txt").write_text("dag { a -> b [beta=0.9]  {a b} -> c [beta=0.6] }")
    done = simdag("init", "--from-dagitty", "dag.txt", "--standardize")
    assert done.code == 2 and "the parents of `c` alone give it 1.37" in done.err
    assert not (folder / "dag.yaml").exists()


@pytest.mark.parametrize(
    ("flag", "text", "beta"),
    [
        ("--from-matrix", '"","a","b","c"\n"a",0,1,0\n"b",0,0,0\n"c",0,0,0\n', 0.5),
        ("--from-matrix", '"","a","b","c"\n"1",FALSE,TRUE,FALSE\n"2",FALSE,FALSE,FALSE\n"3",FALSE,FALSE,FALSE\n', 0.5),
        ("--from-matrix", "a,b,c\n0,-2,0\n0,0,0\n0,0,0\n", -2),
        ("--from-matrix", "from,a,b,c\nc,0,0,0\nb,0,0,0\na,0,0.3,0\n", 0.3),
        ("--from-edges", '"","v","w","e","x","y"\n"1","b","a","<-",NA,NA\n"2","c","d","<->",NA,NA\n', 0.5),
        ("--from-dagitty", "digraph G { edge [color=red] /* d */ subgraph cluster_1 { a -> b } subgraph { c } }", 0.5),
    ],
)
def test_other_forms_of_a_diagram(folder, flag, text, beta):
    measured = covariances(folder, flag, text)
    assert set(measured[0]) == {"a", "b", "c", *["d"] * (flag == "--from-edges")}
    assert_covariances(measured, {"aa": 1, "ab": beta, "ac": 0, "bc": 0})


def test_the_matrix_of_a_graph_is_read_back(folder):
    (folder / "dag.txt").write_text('dag { "a b" -> {c "NA"} c -> "NA"  lone }')
    assert simdag("init", "--from-dagitty", "dag.txt").code == 0
    (folder / "matrix.csv").write_text(simdag("graph", "dag.yaml", "--format", "matrix").out)
    assert simdag("init", "--from-matrix", "matrix.csv").code == 0
    edges = [set(simdag("graph", spec, "--format", "edges").out.splitlines()) for spec in ("dag.yaml", "matrix.yaml")]
    assert edges[0] == edges[1] and len(edges[0]) == 4


@pytest.mark.parametrize(
    ("flag", "text", "message"),
    [
        ("--from-matrix", ",a,b\na,0,1\n", "1 rows and 2 columns"),
        ("--from-matrix", ",a,b\na,0,1\nB,0,0\n", "`B` names a row but no column"),
        ("--from-matrix", ",a,b\na,0,NA\nb,0,0\n", "must be a finite number"),
        ("--from-matrix", ",a,b\na,0,1\nb,1,0\n", "closes a cycle"),
        ("--from-edges", "v,w,e\na,b,--\n", "no clear direction"),
        ("--from-edges", "cause,effect\na,b\n", "--rename cause=from --rename effect=to"),
        ("--from-dagitty", "digraph { a -> b [dir=back] }", "the picture and the text disagree"),
        ("--from-dagitty", "dag { a [eps=-1] }", "`eps` must be a number of at least 0"),
    ],
)
def test_diagrams_that_cannot_be_imported(folder, flag, text, message):
    (folder / "diagram.txt").write_text(text)
    done = simdag("init", flag, "diagram.txt")
    assert done.code == 2 and message in done.err

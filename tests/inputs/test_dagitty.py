import pytest

from simdag_cli import SpecError
from simdag_cli.inputs.diagrams.dagitty import read_dagitty

EXPORT = """dag {
bb="-3,-0.5,2,1.2"
"a b" [exposure,pos="-2.200,1.597"]
D [outcome,pos="1.400,1.621"]
U [latent,pos="-0.300,-0.082"]
"say \\"hi\\"" [adjusted]
"a b" -> D [pos="0.1,0.2"]
U -> "a b"
}
"""


def read(folder, text):
    (folder / "dag.txt").write_text(text)
    return read_dagitty(folder / "dag.txt")


def arrows(diagram):
    return " ".join(f"{one.source}{'~' if one.bidirected else '>'}{one.target}" for one in diagram.arrows)


def test_an_export_gives_names_roles_and_arrows(folder):
    diagram = read(folder, EXPORT)
    assert diagram.roles == {"a b": {"exposure"}, "D": {"outcome"}, "U": {"latent"}, 'say "hi"': {"adjusted"}}
    assert arrows(diagram) == "a b>D U>a b"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A -> B -> C", "A>B B>C"),
        ("A->B;B<-C", "A>B C>B"),
        ("A <- B -> C  D <-> A", "B>A B>C D~A"),
        ("{A B} -> {C, D}", "A>C A>D B>C B>D"),
        ("A -> {B -> C}", "B>C A>B A>C"),
        ("x.1 -> 2 -> größe", "x.1>2 2>größe"),
        ('graph [bb="0,0,1,1"] A -> B # C -> D\n', "A>B"),
        ('"}" -> "->"', "}>->"),
    ],
)
def test_arrows(folder, text, expected):
    diagram = read(folder, f"dag {{ {text} }}")
    assert arrows(diagram) == expected
    assert set(diagram.roles) == {end for one in diagram.arrows for end in (one.source, one.target)}


def test_betas_are_read(folder):
    diagram = read(folder, 'dag g { A -> B [beta=-.5] A -> C [pos="1,1", beta="2"] A -> D [beta=1e-3] A -> E }')
    assert [arrow.beta for arrow in diagram.arrows] == [-0.5, 2, 0.001, None]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "starts with `dag {`"),
        ("E 1 @-2.2,1.6\nD O @1.4,1.6\n\nE D", "starts with `dag {`"),
        ("pag { A @-> B }", "a `pag` stands for many DAGs"),
        ("pdag {\nA -- B }", "`--` has no clear direction\n  --> .*dag.txt:2:3"),
        ("dag { A -> }", "expected a name, not `}`"),
        ("dag { A -> B", "not the end of the file"),
        ('dag { "A -> B }', "never closed"),
        ("dag { A$ -> B }", 'unusual characters in "quotes"'),
        ("dag { HbA1c-level -> B }", 'unusual characters in "quotes"'),
        ("dag { A -> B [beta=big] }", "`beta` must be a number"),
        ("dag { A } dag { B }", "text after the closing"),
        ("dag " + "{" * 500, "nested more than 64"),
    ],
    ids=lambda value: value[:25],
)
def test_bad_files(folder, text, message):
    with pytest.raises(SpecError, match=message):
        read(folder, text)

"""`simdag replay`."""

import json
import math
import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from study.studies import assert_same, run
from support import simdag

import simdag_cli

pytestmark = pytest.mark.usefixtures("folder")


def replayed(*arguments, code=0):
    outcome = simdag("replay", *arguments)
    assert outcome.code == code, outcome.err
    return outcome.err


@pytest.mark.parametrize(
    "flags",
    [
        "--out a.parquet --set RR_A=2 --do age=60 --n 30 --shape wide --replicate 7",
        "--out a.csv --intervention never --replicates 3",
        "--out a.csv.gz --all-scenarios --replicate 2-3",
        "--out a --all-scenarios --replicates 2",
        "--out a --format csv --replicates 2 --shape final",
    ],
)
def test_it_needs_no_spec(folder, flags):
    out = flags.split()[1]
    run(*flags.split())
    (folder / "spec.yaml").unlink()
    assert f"{out} is the same as its replay" in replayed(out, "--out", f"b{out[1:]}")
    first, second = (sorted(path.read_bytes() for path in folder.glob(f"{name}*/**/*.*")) for name in "ab")
    assert first == second
    if out == "a":
        assert first
    else:
        assert (folder / out).read_bytes() == (folder / f"b{out[1:]}").read_bytes()


def test_one_file_of_a_folder_even_elsewhere(folder):
    run("--all-scenarios", "--replicates", 2, "--out", "out")
    shutil.copy(max((folder / "out").glob("*.parquet")), "one.parquet")
    replayed("one.parquet", "--out", "again.parquet")
    assert_same("one.parquet", "again.parquet")


def test_dict_specs_replacement_nodes_and_infinity():
    event = {"name": "A", "type": "time_to_event", "prob": 0.2, "event_duration": math.inf}
    loaded = simdag_cli.load({"nodes": [{"name": "Z", "type": "rbernoulli"}], "td_nodes": [event]})
    changed = loaded.do(Z={"type": "rbernoulli", "p": 0.9}, A={"type": "time_to_event", "prob": 0.5})
    changed.write("a.csv", n=30, max_t=5, seed=2**70, rename={".id": "=id"})
    with open("a.csv.provenance.json") as file:
        json.load(file, parse_constant=pytest.fail)
    replayed("a.csv")
    pq.write_table(changed.table(n=30, max_t=5), "table.parquet")
    replayed("table.parquet")


def changed(table, name, row, value):
    values = table[name].to_pylist()
    values[row] = value(values[row])
    return table.set_column(table.column_names.index(name), table.field(name), pa.array(values, table[name].type))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table, None),
        (lambda table: changed(table, "stop", 50, lambda stop: stop + 1), "`stop` in row 51 is"),
        (lambda table: changed(table, "site", 9, lambda _: "west"), "`site` in row 10 is 'west' in the file"),
        (lambda table: changed(table, "age", 0, lambda _: None), "`age` in row 1 is NA in the file"),
        (lambda table: changed(table, "age", 0, lambda _: math.inf), "`age` in row 1 is inf"),
        (lambda table: changed(table, "age", 0, lambda _: math.nan), "`age` in row 1 is nan"),
        (lambda table: changed(table, "age", 0, lambda age: math.nextafter(age, 0)), "last digits only"),
        (lambda table: table.slice(0, 20), "the file ends after row 20"),
        (lambda table: pa.concat_tables([table, table]), "the file goes on"),
        (lambda table: table.drop_columns("A"), "the columns differ, first in `A`"),
    ],
)
def test_the_data_itself_is_compared_whatever_its_row_groups(change, message):
    run("--seed", 1)
    pq.write_table(change(pq.read_table("spec.parquet")), "spec.parquet", row_group_size=7)
    assert (message or "is the same") in replayed("spec.parquet", code=int(bool(message)))


@pytest.mark.parametrize(
    ("old", "new", "message"), [("TRUE", "FALSE", "is False in the file and True"), ("TRUE", "x,y", "is damaged")]
)
def test_a_changed_csv(folder, old, new, message):
    run("--seed", 1, "--out", "a.csv")
    (folder / "a.csv").write_text((folder / "a.csv").read_text().replace(old, new, 1))
    assert message in replayed("a.csv", code=1)


def test_a_lost_csv_is_made_from_its_provenance(folder):
    run("--out", "a.csv")
    (folder / "a.csv").rename("kept")
    assert "the file is missing" in replayed("a.csv.provenance.json", "--out", "b.csv", code=1)
    assert (folder / "b.csv").read_bytes() == (folder / "kept").read_bytes()


def test_a_folder_is_checked_file_by_file(folder):
    run("--replicates", 4, "--out", "out")
    (folder / "out/r000002.parquet").rename("out/stray.parquet")
    (folder / "out/r000003.parquet").write_bytes(b"PAR1")
    lines = replayed("out", code=1).splitlines()
    problems = [line.partition("replay: ")[2][:19] for line in lines[:-1]]
    assert problems == ["the file is missing", "the file is damaged", "no run wrote this f"]
    assert lines[-1] == "differences in 3 of 5 files"


def test_data_and_plugins_are_found_by_path_and_checked_by_hash(folder):
    for name in ("project/specs", "project/results"):
        (folder / name).mkdir(parents=True)
    (folder / "project/specs/people.csv").write_text("age\n1\n2\n")
    (folder / "project/specs/mine.py").write_text("open('ran', 'w').close()")
    (folder / "project/specs/s.yaml").write_text("data: people.csv\nplugins: mine.py\nnodes: [{name: X, type: rnorm}]")
    run("--allow-plugins", "--out", "project/results/a.parquet", spec="project/specs/s.yaml")
    (folder / "ran").unlink()
    (folder / "project").rename("moved")
    dataset = "moved/results/a.parquet"
    assert "--allow-plugins" in replayed(dataset, code=2)
    assert not (folder / "ran").exists()
    replayed(dataset, "--allow-plugins")
    assert "would replace the input" in replayed(dataset, "--allow-plugins", "--out", "moved/specs/people.csv", code=2)
    (folder / "moved/specs").rename("away")
    assert "`mine.py`, which is not at" in replayed(dataset, "--allow-plugins", code=2)
    replayed(dataset, "--allow-plugins", "--inputs", "away")
    (folder / "away/people.csv").write_text("age\n1\n3\n")
    assert "people.csv` has changed" in replayed(dataset, "--allow-plugins", "--inputs", "away", code=2)


@pytest.mark.parametrize("absolute", [True, False])
def test_files_outside_the_specs_folder_are_found_by_name_and_hash(folder, absolute):
    for name in ("specs", "raw", "away", "new"):
        (folder / name).mkdir()
    (folder / "raw/people.csv").write_text("age\n1\n2\n")
    (folder / "raw/mine.py").write_text("")
    raw = folder / "raw" if absolute else "../raw"
    spec = f"data: {raw}/people.csv\nplugins: {raw}/mine.py\nnodes: [{{name: X, type: rnorm}}]"
    (folder / "specs/s.yaml").write_text(spec)
    run("--allow-plugins", "--out", "a.parquet", spec="specs/s.yaml")
    (folder / "raw").rename("away/moved")
    for name in ("people.csv", "mine.py"):
        (folder / name).write_text("other")
    assert "has changed" in replayed("a.parquet", "--allow-plugins", code=2)
    flags = ("--allow-plugins", "--inputs", "away/moved")
    assert "would replace the input" in replayed("a.parquet", *flags, "--out", "away/moved/people.csv", code=2)
    replayed("a.parquet", *flags, "--out", "new/b.parquet", "--jobs", 2)
    replayed("new/b.parquet", "--allow-plugins")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.parquet", "no such file"),
        ("spec.yaml", "not a dataset"),
        ("other.parquet", "has no provenance"),
        ("other.csv", "has no provenance"),
        (".", "no manifest"),
        ("spec.parquet --out spec.parquet", "would replace the input"),
        ("spec.parquet --out again/", "a file is replayed into a file"),
    ],
)
def test_what_cannot_be_replayed(arguments, message):
    run()
    pd.DataFrame({"a": [1]}).to_parquet("other.parquet")
    pd.DataFrame({"a": [1]}).to_csv("other.csv")
    assert message in replayed(*arguments.split(), code=2)

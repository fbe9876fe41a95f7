"""Runs the examples of the README and the manual, a page at a time, in a folder that holds a copy of specs/.

| Block | What is done |
|---|---|
| First line `# name.ext` | It is saved under that name. With `# name.ext, continued` it is added to that file. |
| `yaml`, `toml` | A spec with nodes in it must run, unless its name starts with `bad`. |
| `python`, `r`, `sql` | It is executed. A `text` block right after it holds lines that it must print. |
| `sh` | Each `simdag` line must succeed. |
| `bash` | It is a Slurm script, and is run as the first job of its array. |
| `console` | Each line after `$ simdag …` must be in what that command prints; `…` stands for any text. |

Use `text` for whatever cannot run here; study/test_cluster_guide.py runs the examples that need a cluster. An example
that needs R, or a package that the `test` extra does not install, runs wherever that is present, as it is in CI.
"""

import contextlib
import functools
import importlib.util
import io
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
from support import ROOT, simdag

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(?!# )(.*?)^```)?", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w-]+\.\w+)(, continued)?\n")
LINK = re.compile(r"\]\(([^)#:]*)(?:#([^)]*))?\)")

# lifelines needs pandas 2, so the `test` extra would hold every test back to that version.
OPTIONAL_MODULES = ("lifelines",)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_line(line):
    words = shlex.split(line, comments=True)
    target = words[words.index(">") + 1] if ">" in words else None
    outcome = simdag(*words[1 : words.index(">") if target else None])
    if target:
        Path(target).write_text(outcome.out)
    return outcome


def assert_shown(shown, printed):
    for expected in shown.splitlines():
        pattern = ".*".join(map(re.escape, expected.strip(" …").split("…")))
        assert re.search(pattern, printed), f"`{expected}` is not in:\n{printed}"


def check_spec(language, text, path):
    if path is None:
        path = Path(f"example.{language}")
        path.write_text(text)
    sizes = [] if re.search(r"\bn ?[:=]|^data", text, re.MULTILINE) else ["--n", 50]
    sizes += ["--max-t", 5] if "td_nodes" in text and "max_t" not in text else []
    outcome = simdag("run", path, *sizes, "--seed", 1, "--allow-plugins", "--out", "example.parquet")
    assert outcome.code == 0, f"{text}\n{outcome.err}"


def check_python(text, shown, namespace):
    if any(name in text and not importlib.util.find_spec(name) for name in OPTIONAL_MODULES):
        return
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(text, namespace)
    assert_shown(shown, printed.getvalue())


@functools.cache
def r_has(package):
    command = ["Rscript", "-e", f"stopifnot(nzchar(system.file(package = '{package}')))"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0


def r_can_run(text):
    return all(map(r_has, ["base", *re.findall(r"library\((\w+)\)", text)]))


def check_r(text, shown):
    if r_can_run(text):
        done = subprocess.run(["Rscript", "-"], input=text, text=True, capture_output=True)
        assert done.returncode == 0, f"{text}\n{done.stderr}"
        assert_shown(shown, done.stdout)


def check_console(text):
    for line, shown in re.findall(r"^\$ (simdag .*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        outcome = run_line(line)
        assert outcome.code == (2 if "error:" in shown else 0), f"{line}\n{outcome.err}"
        assert_shown(shown, outcome.out + outcome.err)


def check_job_script(text):
    setting = f'set -e; SLURM_ARRAY_TASK_ID=0; simdag() {{ {shlex.quote(sys.executable)} -m simdag_cli "$@"; }}'
    done = subprocess.run(["bash", "-c", f"{setting}\n{text}"], text=True, capture_output=True)
    assert done.returncode == 0, f"{text}\n{done.stderr}"


def save(language, text):
    """Writes a block that names a file, and gives its path."""
    named = FILE_NAME.match(text)
    if not named:
        return None
    with open(named[1], "a" if named[2] else "w") as file:
        file.write(text[named.end() :] if language == "csv" or named[2] else text)
    return Path(named[1])


@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
@each_page
def test_examples_run(page, folder, monkeypatch):
    # One core, since starting workers would cost more than these small examples.
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    shutil.copytree(ROOT / "specs", folder / "specs")
    namespace = {}
    for language, text, shown in BLOCK.findall(page.read_text()):
        path = save(language, text)
        is_faulty = path and path.name.startswith("bad")
        if language in ("yaml", "toml") and re.search(r"^\[*(td_)?nodes\b", text, re.MULTILINE) and not is_faulty:
            check_spec(language, text, path)
        elif language == "python" and not path:
            check_python(text, shown, namespace)
        elif language == "r":
            if path and not r_can_run(text):
                pytest.skip(f"the rest of the page needs R, with the packages of {path}")
            check_r(text, shown)
        elif language == "sql":
            assert_shown(shown, duckdb.connect().sql(text).df().to_string(index=False))
        elif language == "sh":
            for line in re.findall(r"^simdag .*", text.replace("\\\n", ""), re.MULTILINE):
                outcome = run_line(line)
                assert outcome.code == 0, f"{line}\n{outcome.err}"
        elif language == "bash":
            check_job_script(text)
        elif language == "console":
            check_console(text.replace("\\\n", ""))


def prose_of(page):
    return BLOCK.sub("", page.read_text())


def anchors_of(page):
    """The names that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in LINK.findall(prose_of(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def linked_from(page):
    return {(page.parent / path).resolve() for path, _ in LINK.findall(prose_of(page))}


def test_the_cookbook_lists_every_recipe():
    recipes = set((ROOT / "specs").rglob("*.yaml"))
    assert recipes - linked_from(ROOT / "docs" / "how-to" / "cookbook.md") == set()


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) - linked_from(ROOT / "README.md") == set()

"""Runs the examples of the README and the docs, a page at a time, in a folder that holds a copy of specs/.

A block whose first line is `# name.ext` is saved under that name. A YAML or TOML block with nodes in it must run.
`python` blocks are executed, and so is each `simdag` line of a `sh` block. In a `console` block, each line after
`$ simdag …` must be in what that command prints. Use `text` for whatever cannot run here.
"""

import re
import shlex
import shutil

import pytest
from support import ROOT, simdag

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_line(line, folder):
    words = shlex.split(line, comments=True)
    target = words[words.index(">") + 1] if ">" in words else None
    outcome = simdag(*words[1 : words.index(">") if target else None])
    if target:
        (folder / target).write_text(outcome.out)
    return outcome


def check_spec(language, text, path):
    if path is None:
        path = f"example.{language}"
        with open(path, "w") as file:
            file.write(text)
    sizes = [] if re.search(r"\bn ?[:=]|^data", text, re.MULTILINE) else ["--n", 50]
    sizes += ["--max-t", 5] if "td_nodes" in text and "max_t" not in text else []
    outcome = simdag("run", path, *sizes, "--seed", 1, "--allow-plugins", "--out", "example.parquet")
    assert outcome.code == 0, f"{text}\n{outcome.err}"


@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, folder):
    shutil.copytree(ROOT / "specs", folder / "specs")
    namespace = {}
    for language, text in BLOCK.findall(page.read_text()):
        named = re.match(r"# ([\w-]+\.\w+)\n", text)
        if named:
            (folder / named[1]).write_text(text[named.end() :] if language == "csv" else text)
        is_faulty = named and named[1].startswith("bad")
        if language in ("yaml", "toml") and re.search(r"^\[*(td_)?nodes\b", text, re.MULTILINE) and not is_faulty:
            check_spec(language, text, named and named[1])
        elif language == "python" and not named:
            exec(text, namespace)
        elif language == "sh":
            for line in re.findall(r"^simdag .*", text.replace("\\\n", ""), re.MULTILINE):
                outcome = run_line(line, folder)
                assert outcome.code == 0, f"{line}\n{outcome.err}"
        elif language == "console":
            for line, shown in re.findall(r"^\$ (simdag .*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                outcome = run_line(line, folder)
                assert outcome.code == (2 if "error:" in shown else 0), f"{line}\n{outcome.err}"
                for expected in shown.splitlines():
                    assert expected.strip(" …") in outcome.out + outcome.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", BLOCK.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []

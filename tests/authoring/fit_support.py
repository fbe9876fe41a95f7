"""Reads estimates and standard errors out of a fitted spec, as its reader would."""

import re
import warnings

import numpy as np
from support import Z_LIMIT, model

import simdag_cli

NUMBER = r"[0-9.]+(?:e[-+][0-9]+)?"


def coefficients(formula):
    return [float(text.replace(" ", "")) for text in re.findall(rf"(?:^-?|[-+] ){NUMBER}(?=\*|$| [-+])", formula)]


def terms(formula):
    """A fitted formula without its estimates."""
    return re.sub(rf"(?:^-?| [-+] ){NUMBER}(?:\*|$|(?= [-+]))", " ", formula).split()


def reported(path):
    """Each node's estimates and standard errors, in the order of the file. A td node replaces its starting value."""
    found = {}
    for block in path.read_text().split("- name: ")[1:]:
        estimates, errors = found[block.split()[0]] = [], []
        has_formula = False
        for line in block.splitlines():
            value, _, comment = line.partition("#")
            if comment.startswith("   "):
                errors += [] if "offset" in comment else [float(comment.split()[-1])]
                has_formula = True
            elif has_formula and value.strip():
                estimates += coefficients(re.sub(r"^ *(\w+:|-) ['\"]?(\w+\((.*)\)$)?", r"\3", value).rstrip("'\""))
                has_formula = False
            elif "standard error" in comment and value.strip():
                estimates += map(float, re.findall(f"-?{NUMBER}", value.split(": ")[1]))
                errors += map(float, re.findall(NUMBER, comment.split("error")[1]))
    return {name: tuple(map(np.array, pair)) for name, pair in found.items()}


def refit(folder, truth, skeleton=None, data=None, **options):
    """Fits a spec to its own data. Returns the fitted spec, its nodes by name, and the warnings."""
    (folder / "skeleton.yaml").write_text(skeleton or truth)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = model(truth).simulate(seed=1) if data is None else data
        caught.clear()
        spec = simdag_cli.fit("skeleton.yaml", data, out="fitted.yaml", **options)
    nodes = {node["name"]: node for node in (*spec.get("nodes", ()), *spec.get("td_nodes", ()))}
    return spec, nodes, "\n".join(str(warning.message) for warning in caught)


def assert_recovered(folder, **truths):
    """The first estimates of each node lie within their standard errors of the truth, and those errors are small."""
    found = reported(folder / "fitted.yaml")
    for name, truth in truths.items():
        estimates, errors = (part[: len(truth)] for part in found[name])
        assert len(estimates) == len(truth), name
        assert (np.abs(estimates - truth) < Z_LIMIT * errors).all(), (name, estimates, errors)
        assert (errors < 0.25 * np.maximum(np.abs(truth), 0.5)).all(), (name, errors)

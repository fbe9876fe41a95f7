"""What it costs to choose who is written."""

import json
from functools import partial

import workloads
from measuring import Figure, costs, peak_megabytes

import simdag_cli


def sampling(folder):
    nested = partial(simdag_cli.load(workloads.SPECS / "cookbook" / "nested_case_control.yaml").table, seed=1, jobs=1)
    # n log n alone gives 12. Listing each risk set would give 100.
    workload = "Risk sets with delayed entry, n = 1,000,000 against 100,000"
    yield costs(workload, partial(nested, n=10**6), partial(nested, n=10**5), 20, rounds=3)
    spec = {"nodes": [{"name": name, "type": "rnorm"} for name in "XYZ"], "output": {"where": "X > 1"}}
    (folder / "where.json").write_text(json.dumps(spec))
    run = partial(peak_megabytes, folder, "-m", "simdag_cli", "run", "where.json", "--seed", 1, "--jobs", 1, "--n")
    few, many = run(5 * 10**6), run(5 * 10**7)
    detail = f"{many:.0f} MB against {few:.0f} MB"
    yield Figure("`where`, n = 50,000,000 against 5,000,000", detail, many / few, "× the memory", at_most=1.15)

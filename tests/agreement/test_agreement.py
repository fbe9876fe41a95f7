"""simdag agrees with the interpreter on generated specs.

For a long run, or for one spec: `SIMDAG_SEEDS=1-5000 pytest tests/agreement/test_agreement.py -s`.
"""

import json
import os
from collections import Counter

import pytest
from agreement.comparison import Disagreement, compare
from generator import generate
from generator.features import FEATURES

import simdag_cli

_FIRST, _, _LAST = os.environ.get("SIMDAG_SEEDS", "1-200").partition("-")
SEEDS = range(int(_FIRST), int(_LAST or _FIRST) + 1)
LEAST_SHARE_RUN = 0.95
_ENOUGH_TO_JUDGE = 200


def test_generated_specs(tmp_path):
    failures, features, run = [], Counter(), 0
    for seed in SEEDS:
        try:
            used = compare(seed, tmp_path)
        except Disagreement as disagreement:
            failures.append(str(disagreement))
            print(failures[-1].partition("\n")[0], flush=True)  # at once, since a later spec may crash the run
            continue
        except Exception as error:
            error.add_note(f"with SIMDAG_SEEDS={seed}")
            raise
        run += used is not None
        features.update(used or ())
    print(f"\nOf {len(SEEDS)} specs, {run} ran and agree, and {len(failures)} disagree. Those that ran have:")
    print(", ".join(f"{name} {count}" for name, count in sorted(features.items())))
    assert not failures, "\n".join([*(text.partition("\n")[0] for text in failures), "", failures[0]])
    if len(SEEDS) >= _ENOUGH_TO_JUDGE:
        assert run >= LEAST_SHARE_RUN * len(SEEDS)
        assert {function.__name__ for _, function, _, _ in FEATURES} <= set(features)


@pytest.mark.parametrize(
    ("written", "misread"),
    [
        (" >= ", " > "),
        (", 2)", ", 1)"),
        ('"event_duration": 3', '"event_duration": 2'),
        ('"var_corr": 0.5', '"var_corr": 0.25'),
        ('"rate": "', '"rate": "1.0001 * '),
    ],
)
def test_the_comparison_notices_a_misreading(written, misread, tmp_path, monkeypatch):
    load = simdag_cli.load
    monkeypatch.setattr(simdag_cli, "load", lambda spec: load(json.loads(json.dumps(spec).replace(written, misread))))
    with pytest.raises(Disagreement, match="expected"):
        for seed in range(1, 300):
            if written in json.dumps(generate(seed).spec):
                compare(seed, tmp_path)

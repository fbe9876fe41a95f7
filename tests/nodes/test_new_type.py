"""A node type is one file and a line in the registry, as docs/architecture.md shows."""

import pickle
import re
import sys
from types import ModuleType

import numpy as np
from scipy import stats
from support import ROOT, model

from simdag_cli.nodes import registry

IMPORTS = """
import numpy as np
from pydantic import Field
from simdag_cli.expr.types import NUMBER
from simdag_cli.nodes.base import SampledNode
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.draws import Quantile
from simdag_cli.samplers.parameter import POSITIVE
from simdag_cli.samplers.sampler import Sampler
"""


def test_the_example_of_the_manual_is_a_whole_node_type(monkeypatch):
    section = (ROOT / "docs/architecture.md").read_text().split("## Adding a node type")[1]
    module = ModuleType("simdag_cli.nodes.rayleigh")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(IMPORTS + re.search(r"```py\n(.*?)```", section, re.DOTALL)[1], vars(module))
    monkeypatch.setitem(registry.TYPES, "rrayleigh", "rayleigh.RRayleigh")

    copy = pickle.loads(pickle.dumps(model("nodes: [{name: X, type: rrayleigh, scale: 1 + .id %% 2}]")))
    scales = 1 + np.arange(1, 2001) % 2
    assert stats.kstest(copy.simulate(n=2000, seed=1)["X"] / scales, "rayleigh").pvalue > 0.001
    assert "Rayleigh(" in copy.equations()

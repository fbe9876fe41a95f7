"""The data beside datasets of the same size that are simulated from the fitted spec."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from simdag_cli.analysis.models.columns import column_types, frame_of
from simdag_cli.authoring.fit.columns import FitVariable, coded_as, levels_of
from simdag_cli.authoring.fit.dataset import FitNode
from simdag_cli.authoring.fit.fitting import FittedSpec
from simdag_cli.authoring.fit.skeleton import STUDY_SECTIONS
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, Program, compile_program
from simdag_cli.expr.values import Floats
from simdag_cli.records import record
from simdag_cli.spec.documents import document_of
from simdag_cli.spec.source import source_of
from simdag_cli.study.job import Job

# Each variable's values: one for each person, or for a td variable a row of them for each step from 1.
Dataset = dict[str, Floats]
_MOST_DATASETS, _FEWEST_DATASETS = 60, 8
_ROWS_TO_SIMULATE = 2_000_000


@record
class FitComparison:
    """The observed data, beside datasets simulated from the fitted spec.

    The simulated datasets have the data's gaps, put in at random, so that they vary as much as the
    data would.
    """

    fitted: FittedSpec
    seed: int
    variables: dict[str, FitVariable]
    nodes: list[FitNode]
    observed: Dataset
    simulated: list[Dataset]


def compare(fitted: FittedSpec) -> FitComparison:
    """Raises `SpecError` if the fitted spec cannot be run."""
    data, program = fitted.data, _showing_everything(fitted)
    # A starting value is no column of the long shape.
    nodes = [node for node in data.nodes if node.outcomes and (node.position is not None or node.name not in data.td)]
    known = {name: variable for name, (_, variable) in (data.baseline | data.td).items()}
    variables = {one.name: known.get(one.name, one) for node in nodes for one in node.outcomes}
    observed = {name: one.values if one.values.ndim == 1 else one.values[1:] for name, one in variables.items()}
    count = np.clip(_ROWS_TO_SIMULATE // (data.people * max(data.last_step, 1)), _FEWEST_DATASETS, _MOST_DATASETS)
    seed = 1 if (written := program.plan.source.spec.run.seed) is None else written
    tables = (Job(program, seed, range(replicate, replicate + 1)).table() for replicate in range(1, count + 1))
    simulated = [_dataset(table, variables, program, nodes[0]) for table in tables]
    if program.n == data.people:
        for name, values in observed.items():
            is_gap = np.isnan(values)
            if values.ndim == 2 and data.visits and program.plan.remove_if:
                is_gap &= data.visits.row_at[1:] >= 0  # the simulation has its own leavers
            for dataset in simulated:
                dataset[name][is_gap] = np.nan
    return FitComparison(fitted, seed, variables, nodes, observed, simulated)


def _showing_everything(fitted: FittedSpec) -> Program:
    """The fitted model at the data's size, with every variable written in full under its own name."""
    data, source = fitted.data, fitted.program.plan.source
    spec: dict[str, Any] = {key: section for key, section in fitted.plain.items() if key not in STUDY_SECTIONS}
    for key in {"nodes", "td_nodes"} & set(spec):
        spec[key] = [{k: value for k, value in node.items() if k not in ("latent", "missing")} for node in spec[key]]
    spec["run"] = spec.get("run", {}) | ({} if "data" in spec else {"n": data.people})
    spec["run"] |= {"max_t": data.last_step} if data.visits else {}
    spec["output"] = {"shape": "long"} if data.visits else {"id": True}
    document = replace(document_of(spec), file="the fitted spec")
    again = source_of(document, source.folder, [], allow_plugins=True, attachments=source.attachments)
    return compile_program(again, Changes(), Overrides())


def _dataset(table: pa.Table, variables: dict[str, FitVariable], program: Program, first: FitNode) -> Dataset:
    types = column_types(table)
    columns, dataset = frame_of(table, types).columns, {}
    people = columns[".id"].astype(np.intp) - 1
    for name, variable in variables.items():
        drawn = FitVariable(name, name, columns[name].astype(np.float64), levels_of(types[name]))
        values = coded_as(drawn, variable.levels, first.location, "the data's").values
        if variable.values.ndim == 1:
            dataset[name] = np.full(program.n, np.nan)
            dataset[name][people] = values
        else:
            dataset[name] = np.full((int(program.max_t), program.n), np.nan)
            dataset[name][columns[".time"].astype(np.intp) - 1, people] = values
    return dataset

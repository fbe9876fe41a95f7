"""Writes true effects to a file, as a table with a row for each scenario and time."""

import json
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path

import pyarrow as pa

from simdag_cli.errors import Location, fault
from simdag_cli.output.atomic import atomic_file, refuse_inputs
from simdag_cli.output.datasets import write_file
from simdag_cli.output.formats.registry import ENDINGS, has_data_ending
from simdag_cli.spec.source import Source
from simdag_cli.study.options import input_files
from simdag_cli.truth.effects import EffectEstimate

_OUT = Location("--out")
_KEYS = ("scenario", "time")
_CONTRASTS = ("reference", "difference", "ratio", "odds_ratio")
# The other columns are numbers.
_TYPES = {"scenario": pa.string(), "n": pa.int64(), "replicates": pa.int64(), "seed": pa.int64()}
_LARGEST_SEED = 2**63 - 1  # a larger one is written as text


class EffectWriter:
    """Writes effects to one file. It refuses a bad name at once, since the effects may take minutes."""

    def __init__(self, out: Path, source: Source) -> None:
        self._out = out
        if not has_data_ending(out.name) and out.suffix.lower() != ".json":
            raise fault(f"cannot tell the format of `{out}`", _OUT, f"end it in .json, {ENDINGS}")
        if out.is_dir() or not out.parent.is_dir():
            raise fault(f"`{out}` is a folder" if out.is_dir() else f"the folder `{out.parent}` does not exist", _OUT)
        refuse_inputs(out, input_files(source))

    def write(self, effects: Sequence[EffectEstimate], *, has_contrasts: bool) -> None:
        records = effect_records(effects, has_contrasts=has_contrasts)
        if self._out.suffix.lower() == ".json":
            with atomic_file(self._out) as file:
                file.write(json.dumps(records, indent=2).encode() + b"\n")
            return
        types = dict(_TYPES)
        if effects[0].seed > _LARGEST_SEED:
            types["seed"], records = pa.string(), [one | {"seed": str(one["seed"])} for one in records]
        schema = pa.schema([(name, types.get(name, pa.float64())) for name in records[0]])
        write_file(self._out, schema, [pa.RecordBatch.from_pylist(records, schema)])


def effect_records(effects: Sequence[EffectEstimate], *, has_contrasts: bool) -> list[dict[str, object]]:
    """Each effect as a dict of what was asked for. A number that is undefined stays, as None."""
    left_out = {key for key in _KEYS if getattr(effects[0], key) is None} | set(() if has_contrasts else _CONTRASTS)
    names = [field.name for field in fields(EffectEstimate) if field.name.removesuffix("_se") not in left_out]
    return [{name: record[name] for name in names} for record in map(asdict, effects)]

"""Hashes of all that decides an estimate or a true value. Stored results are used only under the same hash."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from simdag_cli.analysis.methods.method import GivenFunction, Method, analysis_of
from simdag_cli.compiler.params import plain_value
from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.options import RECORDED
from simdag_cli.nodes.fields import Expression
from simdag_cli.numerics.keyed import SCHEME_VERSION
from simdag_cli.output.provenance import recorded_engine
from simdag_cli.spec.analysis import MethodEstimand
from simdag_cli.study.corrections import missing_corrections
from simdag_cli.study.study import Study

# Sections that bear on a scenario's data only through the values that it has, or not at all.
_NOT_THE_MODEL = (
    *("version", "description", "analysis", "calibrate", "calibrated"),
    *("params", "scenarios", "interventions"),
)
_SIZES_AND_SEED = ("n", "max_t", "replicates", "seed")
# These change how an estimate is shown, and not the estimate.
_LABELS = ("description", "estimand")


class ResultFingerprints(NamedTuple):
    """Those of one scenario, by the name of each method and of each estimand that is simulated."""

    methods: dict[str, str]
    estimands: dict[str, str]


def fingerprints_of(study: Study, scenario: int, methods: Mapping[str, Method]) -> ResultFingerprints:
    plan, analysis = study.program(scenario).plan, analysis_of(study.source)
    data = _hashed(_data(study, scenario))
    of_methods = {name: _hashed([data, name, _method(method, plan)]) for name, method in methods.items()}
    of_estimands = {}
    for name, estimand in analysis.estimands.items():
        if not isinstance(estimand, Expression):
            written = [_without(estimand.place.written, _LABELS), _interventions(estimand.place.written, plan)]
            method = [of_methods.get(estimand.method), analysis.level] if isinstance(estimand, MethodEstimand) else []
            of_estimands[name] = _hashed([data, name, written, _values_of_params(written, plan), method])
    return ResultFingerprints(of_methods, of_estimands)


def model_sections(spec: Mapping[str, Any]) -> dict[str, Any]:
    """The parts of a written spec that are the same model in all scenarios, without their descriptions."""
    sections = {key: value for key, value in sorted(spec.items()) if value and key not in _NOT_THE_MODEL}
    for key in {"nodes", "td_nodes"} & sections.keys():
        sections[key] = [_without(node, ("description",)) for node in sections[key]]
    return {**_without(sections, ("run",)), "run": _without(sections.get("run", {}), _SIZES_AND_SEED)}


def names_within(written: Any, names: Mapping[str, Any]) -> list[str]:
    """Those names that stand as a word in any text of some plain data. It may find too many, but misses none."""
    text = "\n".join(_texts(written))
    return [name for name in sorted(names) if re.search(rf"(?<![^\W\d]){re.escape(name)}(?!\w)", text)]


def _texts(written: Any) -> Iterator[str]:
    if isinstance(written, dict | list):
        for item in written.values() if isinstance(written, dict) else written:
            yield from _texts(item)
    elif isinstance(written, str):
        yield written


def _data(study: Study, scenario: int) -> list[Any]:
    program, source, chosen = study.program(scenario), study.source, study.scenarios[scenario]
    intervention = program.plan.changes.intervention
    written = [
        model_sections(source.document.data),
        {key: study.options.get(key) for key in ("do", "output")},
        _interventions(intervention and intervention.written, program.plan),
    ]
    corrections = [one.name for one in missing_corrections({}, [program.plan])]
    # An option that is new to simdag must not change the hash of what was made before it.
    engine = sorted(recorded_engine(study.record()).items() - RECORDED.items())
    randomness = [study.seed, SCHEME_VERSION, engine, chosen and [chosen.name, chosen.salt]]
    sizes = [program.n, float(program.max_t)]
    return [
        written,
        _values_of_params(written, program.plan),
        sizes,
        source.attachments.hashes,
        randomness,
        corrections,
    ]


def _method(method: Method, plan: Plan) -> Any:
    if isinstance(method, GivenFunction):
        return method.version
    analysis = analysis_of(plan.source)
    written = _without(analysis.methods[method.name].place.written, _LABELS)
    return [sorted(written.items()), _values_of_params(written, plan), method.code and method.code.hashes]


def _interventions(written: Any, plan: Plan) -> dict[str, Any]:
    defined = plan.source.document.data.get("interventions") or {}
    return {name: defined[name] for name in names_within(written, defined)}


def _values_of_params(written: Any, plan: Plan) -> dict[str, Any]:
    return {name: plain_value(plan.params[name]) for name in names_within(written, plan.params)}


def _without(mapping: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if key not in keys}


def _hashed(parts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]

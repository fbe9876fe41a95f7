"""Puts a study's methods, estimands and provenance into words, and makes the files that go beside its estimates."""

from collections.abc import Mapping
from typing import Any

from simdag_cli.analysis.folder.collecting import CollectedStudy
from simdag_cli.analysis.folder.store import PERFORMANCE, REPORT
from simdag_cli.analysis.methods.method import GivenFunction, Method, analysis_of
from simdag_cli.describe.performance_tables import formatted
from simdag_cli.describe.study_report.page import StudyContents, study_page
from simdag_cli.expr.values import level_text
from simdag_cli.nodes.fields import Expression
from simdag_cli.output.provenance import Record
from simdag_cli.spec.analysis import Analysis, EffectEstimand, EstimandSpec, FunctionMethod

_MODELS = {
    "gaussian": "Linear regression",
    "binomial": "Binomial regression",
    "poisson": "Poisson regression",
    "negative_binomial": "Negative binomial regression",
    "cox": "Cox regression",
}


def study_files(study: CollectedStudy) -> dict[str, str]:
    """The text of the performance table and of the report, by file name."""
    run, present = study.plan.run, set(study.estimates["method"].unique())
    analysis = analysis_of(run.study.source)
    methods = {name: method for name, method in study.plan.methods.items() if name in present}
    contents = StudyContents(
        plan=run.study.program(0).plan,
        estimates=study.estimates,
        performance=study.performance,
        level=analysis.level,
        methods={name: _method_text(method, analysis) for name, method in methods.items()},
        estimands={name: _estimand_text(estimand) for name, estimand in analysis.estimands.items()},
        provenance=_provenance(study.record),
        warnings=[str(warning) for warning in (*run.study.warnings, *study.warnings)],
    )
    return {PERFORMANCE: formatted(study.performance, "csv"), REPORT: study_page(contents)}


def _method_text(method: Method, analysis: Analysis) -> str:
    if isinstance(method, GivenFunction):
        return "A Python function."
    spec = analysis.methods[method.name]
    if isinstance(spec, FunctionMethod):
        file, function = spec.file_and_function
        what = f"The {'R' if spec.r else 'Python'} function {function} in {file}"
    else:
        what = f"{_MODELS[spec.model]}, {spec.formula}"
    return _sentence(spec.description, what, spec.place.written, ("model", "formula", "python", "r"))


def _estimand_text(estimand: EstimandSpec) -> str:
    if isinstance(estimand, Expression):
        return _plain(estimand.written)
    if isinstance(estimand, EffectEstimand):
        contrast = "" if estimand.vs is None else f"The {estimand.contrast.replace('_', ' ')} of "
        what = f"{contrast}{estimand.of.written}"
    else:
        what = f"The estimate of {estimand.method} in a huge sample"
    return _sentence(estimand.description, what, estimand.place.written, ("of", "method", "contrast"))


def _sentence(description: str, what: str, written: Mapping[str, Any], said: tuple[str, ...]) -> str:
    """The user's description, then what the thing is, and then the keys that this has not said."""
    rest = [f"{key}: {_plain(value)}" for key, value in written.items() if key not in (*said, "description")]
    opening = description.strip() + "." * (description.strip()[-1:] not in ("", ".", "?", "!"))
    return f"{opening} {what}{f' ({joined})' if (joined := '; '.join(rest)) else ''}.".strip()


def _plain(written: Any) -> str:
    if isinstance(written, dict):
        return "{" + ", ".join(f"{key}: {_plain(value)}" for key, value in written.items()) + "}"
    if isinstance(written, list):
        return f"[{', '.join(map(_plain, written))}]"
    return level_text(written) if isinstance(written, bool) else str(written)


def _provenance(record: Record) -> dict[str, str]:
    files = record["files"] | record["method_files"]
    lines = {
        "Spec": record["spec_file"],
        "Seed": str(record["seed"]),
        "Options": "; ".join(f"{key}: {_plain(value)}" for key, value in record["options"].items()),
        "Files": ", ".join(f"{name} (SHA-256 {sha256[:12]}…)" for name, sha256 in files.items()),
        "Packages": ", ".join(f"{name} {version}" for name, version in record["packages"].items()),
    }
    return {name: text for name, text in lines.items() if text}

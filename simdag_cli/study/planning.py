"""The options of a run, checked all together and made into a study."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from simdag_cli import limits
from simdag_cli.compiler.extent import COUNT
from simdag_cli.compiler.params import constant_context, resolve_params
from simdag_cli.compiler.program import Program, raise_errors
from simdag_cli.compiler.scenarios import Scenario, select_scenarios
from simdag_cli.engine.back_end import native_obstacle
from simdag_cli.engine.options import DEFAULT_ENGINE, EngineOptions
from simdag_cli.errors import NOT_SET, Diagnostic, Location, SpecError, fault, suggest
from simdag_cli.option_names import option
from simdag_cli.output.provenance import Contents
from simdag_cli.spec.documents import plain_copy
from simdag_cli.spec.settings import OutputSettings
from simdag_cli.spec.source import Source
from simdag_cli.study.options import (
    OPTIONS,
    SeedOrigin,
    as_written,
    choose_seed,
    expression,
    overruled,
    params_of,
    whole,
)
from simdag_cli.study.study import Study

OVERRIDES = ("set", "do", "intervention", "n", "max_t")
_OTHERS = ("seed", "replicates", "replicate", "scenario", "all_scenarios", "jobs", "scheduler", "quiet")
_KNOWN = (*OVERRIDES, *_OTHERS, *EngineOptions._fields, *OutputSettings.model_fields)
_CHOOSE_REPLICATES = {"replicates", "replicate"}
_ELSEWHERE = {
    **dict.fromkeys(("out", "format", "resume"), "it belongs to `write`"),
    "allow_plugins": "it belongs to `load`",
}


class Run(NamedTuple):
    """A study and where to compute it.

    `jobs` is None where that is left to simdag. `given` names the keywords that the user gave.
    """

    study: Study
    seed_origin: SeedOrigin
    jobs: int | None = None
    scheduler: str | None = None
    given: frozenset[str] = frozenset()

    @property
    def replicates_are_chosen(self) -> bool:
        """Whether the user said which replicates to make, rather than the spec."""
        return bool(self.given & _CHOOSE_REPLICATES)


@contextmanager
def gathered(diagnostics: list[Diagnostic]) -> Iterator[None]:
    """Keeps the faults of a block for later, so that all can be reported in one go."""
    try:
        yield
    except SpecError as error:
        diagnostics += error.diagnostics


def plan_run(
    model: Source | Program,
    keywords: Mapping[str, Any],
    faults: Sequence[Diagnostic] = (),
    *,
    stacked: bool = False,
    kept_apart: bool = False,
) -> Run:
    """Checks a run's options and compiles its study. Raises `SpecError` with all faults.

    `keywords` are the flags of `simdag run`; None means not given. `faults` are raised with those found here.
    """
    source = model if isinstance(model, Source) else model.plan.source
    found = [*faults, *unknown_options(keywords)]
    given = {key: value for key, value in keywords.items() if value is not None and key in _KNOWN}
    options = _overrides(model, given, found)
    seed, jobs = choose_seed(source, given.get("seed"), found), whole(given.get("jobs"), "jobs", 1, found)
    engine = DEFAULT_ENGINE.updated(given, found)
    if engine.engine == "native" and (obstacle := native_obstacle()):
        found.append(Diagnostic(str(obstacle), Location("--engine")))
    if jobs and "scheduler" in given:
        message = f"{option('jobs')} counts local cores; a cluster uses all its workers"
        found.append(Diagnostic(message, Location("--jobs")))
    scenarios: list[Scenario] = []
    replicates = range(1, 2)
    with gathered(found):
        names = given.get("scenario", ())
        is_many = isinstance(names, Iterable) and not isinstance(names, str)
        names = [str(name) for name in names] if is_many else [str(names)]
        if "scenario" in given and not names:
            raise fault("the list is empty, so no scenario is named", Location("--scenario"))
        scenarios = select_scenarios(source, names, bool(given.get("all_scenarios")))
        found += overruled(scenarios, options, source)
    with gathered(found):
        replicates = _replicates(source, given, options)

    is_range = "replicate" in given and not str(given["replicate"]).strip().isdecimal()
    stacked = stacked or is_range or len(scenarios) > 1 or bool(given.get("all_scenarios"))
    contents = Contents(tuple(one.name for one in scenarios), replicates, stacked or len(replicates) > 1)
    compiled = model if isinstance(model, Program) and not given.keys() & {"set", "do", "intervention"} else None
    are_chosen = bool(given.keys() & _CHOOSE_REPLICATES)
    is_lost = not scenarios and ("scenario" in given or given.get("all_scenarios"))
    try:
        study = Study(source, options, seed.value, contents, engine=engine, compiled=compiled, kept_apart=kept_apart)
        if not found and not are_chosen and {count or 1 for count in study.replicate_counts} != {len(replicates)}:
            where = source.spec.run.place_of("replicates").location()
            hint = f"pass {option('replicates')}"
            found.append(Diagnostic("`replicates` cannot depend on the scenario", where, hint))
    except SpecError as error:
        # The scenarios that could not be selected may well set `n` and `max_t`.
        found += [one for one in error.diagnostics if not (is_lost and one.topic == NOT_SET)]
    raise_errors(found)
    if source.spec.calibrate:
        from simdag_cli.compiler.solutions import solution_warnings

        study.warnings += solution_warnings(source, study.scenarios, options)
    return Run(study, seed.origin, jobs, given.get("scheduler"), frozenset(given))


def unknown_options(names: Iterable[str]) -> list[Diagnostic]:
    """An error for each of these keywords that is no option of a run."""
    return [
        Diagnostic(f"unknown option `{name}`", OPTIONS.location(), _ELSEWHERE.get(name) or suggest(name, _KNOWN))
        for name in names
        if name not in _KNOWN
    ]


def _overrides(model: Source | Program, given: Mapping[str, Any], found: list[Diagnostic]) -> dict[str, Any]:
    """All that changes the data, as plain values, on top of the changes that the model has already."""
    options = as_written(model.plan.changes) if isinstance(model, Program) else {}
    for key in OVERRIDES:
        if key not in given:
            continue
        value = plain_copy(given[key], OPTIONS.child(key))
        if key not in ("set", "do"):
            options[key] = value
        elif not isinstance(value, dict):
            found.append(Diagnostic("expected a dict of names and values", OPTIONS.child(key).location()))
        elif value:
            options[key] = {**options.get(key, {}), **value}
    if output := {key: given[key] for key in OutputSettings.model_fields if key in given}:
        options["output"] = plain_copy(output, OPTIONS)
    return options


def _replicates(source: Source, given: Mapping[str, Any], options: Mapping[str, Any]) -> range:
    count, spec, found = None, source.spec, list[Diagnostic]()
    if written := expression(given["replicates"], "replicates") if "replicates" in given else spec.run.replicates:
        params = resolve_params(spec.params, params_of(options.get("set", {})), [])
        count = constant_context(params, found).constant(written, COUNT)
        raise_errors(found)
    if "replicate" not in given:
        return range(1, int(count or 1) + 1)
    chosen = _chosen_replicates(given["replicate"])
    if "replicates" in given and count and chosen[-1] > count:
        message = f"replicate {chosen[-1]} is not among the {int(count)} of {option('replicates')}"
        raise fault(message, Location("--replicate"))
    return chosen


def _chosen_replicates(value: Any) -> range:
    chosen = value if isinstance(value, range) and value.step == 1 else range(0)
    if match := re.fullmatch(r"\s*(\d{1,18})\s*(?:-\s*(\d{1,18})\s*)?", str(value)):
        chosen = range(int(match[1]), int(match[2] or match[1]) + 1)
    if not chosen or chosen[0] < 1 or chosen[-1] > limits.PEOPLE:
        message = f"expected a replicate such as 7 or a range such as 1-100, not `{value}`"
        raise fault(message, Location("--replicate"), "replicates count from 1")
    return chosen

"""The compiler's front door: a source and a run's options, to all that is needed to run it, or to all their faults."""

from collections.abc import Iterable
from dataclasses import replace

from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.compile import compile_plan
from simdag_cli.compiler.extent import COUNT, last_time, people
from simdag_cli.compiler.output_plan import OutputPlan, make_layout
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Changes, Plan
from simdag_cli.errors import Diagnostic, SpecError
from simdag_cli.nodes.fields import Expression
from simdag_cli.records import record
from simdag_cli.spec.gc_pause import collector_paused
from simdag_cli.spec.settings import OutputSettings
from simdag_cli.spec.source import Source


@record
class Overrides:
    """What flags or keywords put in place of the spec's `run` and `output`. `diagnostics` are their own faults."""

    n: Expression | None = None
    max_t: Expression | None = None
    replicates: Expression | None = None
    output: OutputSettings | None = None
    diagnostics: tuple[Diagnostic, ...] = ()


@record
class Program:
    """A plan with its size, length and output options.

    `n` and `max_t` are 0 where they are not set and were not needed; `replicates` is None where it
    is not set.

    `plan_warnings` are those of the `warnings` that hold under any overrides.
    """

    plan: Plan
    builder: Builder
    layout: OutputPlan
    n: int
    max_t: float
    replicates: int | None
    warnings: tuple[Diagnostic, ...]
    plan_warnings: tuple[Diagnostic, ...]


@collector_paused()
def compile_program(source: Source, changes: Changes, overrides: Overrides, *, to_run: bool = True) -> Program:
    """Raises `SpecError`. Only a program that is `to_run` must have its `n` and `max_t`."""
    diagnostics: list[Diagnostic] = []
    plan, builder = compile_plan(source, changes, diagnostics)
    return _finish(plan, builder, overrides, diagnostics, to_run)


def with_overrides(program: Program, overrides: Overrides) -> Program:
    """The same plan under other options, without compiling it again."""
    return _finish(program.plan, program.builder, overrides, list(program.plan_warnings), to_run=True)


def _finish(plan: Plan, builder: Builder, overrides: Overrides, diagnostics: list[Diagnostic], to_run: bool) -> Program:
    plan_warnings = tuple(diagnostics)  # any error among them is raised below
    diagnostics += overrides.diagnostics
    plan = _with_selection(plan, builder, overrides.output, diagnostics)
    layout = make_layout(plan, builder, overrides.output, diagnostics)
    count = overrides.replicates or plan.source.spec.run.replicates
    replicates = constant_context(plan.params, diagnostics).constant(count, COUNT) if count else None
    # What is not set is of little interest while the spec itself has faults.
    needed = to_run and not any(found.severity == "error" for found in diagnostics)
    n = people(plan, overrides.n, diagnostics, needed=needed)
    max_t = last_time(plan, overrides.max_t, diagnostics, needed=needed)
    warnings = raise_errors(diagnostics)
    return Program(plan, builder, layout, n, max_t, int(replicates) if replicates else None, warnings, plan_warnings)


def _with_selection(plan: Plan, builder: Builder, flags: OutputSettings | None, diagnostics: list[Diagnostic]) -> Plan:
    """The plan with its `selection`. `flags` override the spec's `output`."""
    written = plan.source.spec.output
    where, sample = flags and flags.where, flags and flags.sample
    if plan.selection and not (where or sample):
        return plan
    where, sample = where or written.where, sample or written.sample
    if not (where or sample):
        return plan
    from simdag_cli.compiler.selection import compile_selection

    return replace(plan, selection=compile_selection(plan, builder, where, sample, diagnostics))


def raise_errors(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Raises all errors together, each once and in the order of the file. If there are none, returns the warnings."""
    unique = list(dict.fromkeys(diagnostics))
    unique.sort(key=lambda found: (where.file, where.line, where.column) if (where := found.location) else ("", 0, 0))
    if errors := [found for found in unique if found.severity == "error"]:
        raise SpecError(errors)
    return tuple(unique)

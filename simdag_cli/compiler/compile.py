"""A source to a plan, in phases. Each phase carries on after a fault, so that all are reported in one go."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from simdag_cli.compiler.baseline import compile_baseline
from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.declarations import declare_all, population_table
from simdag_cli.compiler.interventions import chosen_settings
from simdag_cli.compiler.names import Names
from simdag_cli.compiler.noise_nodes import nodes_with_noise_read
from simdag_cli.compiler.over_time import compile_td_nodes, starting_values
from simdag_cli.compiler.params import resolve_params
from simdag_cli.compiler.plan import Changes, Plan, PlannedLevel, PlannedNode, Variable
from simdag_cli.compiler.prevalence import with_prevalence
from simdag_cli.compiler.removed_events import uncounted_events
from simdag_cli.compiler.timing import check_continuous, pace_of, stop_condition
from simdag_cli.errors import Diagnostic
from simdag_cli.expr.ops import AGGREGATE_OPS
from simdag_cli.expr.term import Term, Trait
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.context import NodeAnalysis
from simdag_cli.spec.optional import NetworkSpec
from simdag_cli.spec.source import Source

if TYPE_CHECKING:
    from simdag_cli.compiler.networks import PlannedNetwork


def compile_plan(source: Source, changes: Changes, diagnostics: list[Diagnostic]) -> tuple[Plan, Builder]:
    """Compiles a spec into a plan.

    The plan must not run if `diagnostics` has gained an error. The builder can bind further
    expressions.
    """
    spec = source.spec
    diagnostics += source.diagnostics
    names = Names(resolve_params(spec.params, changes.params, diagnostics, spec.tables), diagnostics)
    continuous = any(getattr(node, "is_continuous", False) for node in spec.td_nodes)
    builder = Builder(source, names, _networks_by_name(spec.networks, diagnostics), continuous)
    if spec.tables:
        from simdag_cli.compiler.lookup_tables import table_forms

        builder.tables = table_forms(source, builder.context("", "baseline").binder.scope.forms, diagnostics)
    declare_all(source, names, builder.context("", "baseline"), nodes_with_noise_read(source, changes.do))
    settings = chosen_settings(spec.interventions, changes, names)
    # A name that is both a baseline and a td node means the td node, which is declared last.
    targets = {entry.name: entry for entry in names.entries if entry.name in settings}
    builder.settings = {entry: settings[name] for name, entry in targets.items()}
    builder.unpaired = changes.unpaired
    if spec.correlations:
        from simdag_cli.compiler.correlations import correlate

        correlate(builder)

    steps = compile_baseline(builder)
    td_nodes = [builder.with_missingness(node) for node in compile_td_nodes(builder)]
    order = [
        builder.with_missingness(one) if isinstance(one, PlannedNode) else _updating(one, builder) for one in steps
    ]
    networks = [step for step in order if not isinstance(step, PlannedNode)]
    drawn = {step.name: step for step in order if isinstance(step, PlannedNode)}
    td_nodes = [with_prevalence(node, drawn, builder) for node in td_nodes]
    remove_if, break_if = stop_condition(builder, "remove_if"), stop_condition(builder, "break_if")
    names.diagnostics.extend(uncounted_events(remove_if, break_if))
    pace = pace_of(td_nodes, networks, remove_if, break_if)
    _check_missingness(drawn.values(), td_nodes, builder)
    _check_study_sections(builder, [*drawn.values(), *td_nodes])
    if continuous:
        check_continuous(builder, td_nodes, remove_if, pace)

    columns = [entry.variables[0] for entry in names.entries if entry.spec is None]
    findings = [*_findings([*drawn.values(), *td_nodes]), *(network.findings for network in networks)]
    findings.append(NodeAnalysis([term for term in (remove_if, break_if) if term]))
    coupling = [*_coupling(findings), *(f"the network `{network.name}` joins people" for network in networks)]
    plan = Plan(
        source=source,
        changes=changes,
        params=names.params,
        data=population_table(source),
        data_variables=tuple(Variable(slot.name, slot.name, slot.type or INVALID) for slot in columns),
        nodes=tuple(drawn[entry.name] for entry in names.entries if not entry.time_dependent and entry.name in drawn),
        baseline_order=tuple(order),
        td_nodes=tuple(td_nodes),
        networks=tuple(networks),
        starts=starting_values(builder),
        remove_if=remove_if,
        break_if=break_if,
        continuous=continuous,
        coupling=tuple(dict.fromkeys(coupling + ["`break_if` ends the whole replicate"] * bool(break_if))),
        history=_history(findings),
        pace=pace,
        levels=_levels(builder, drawn),
        lookbacks=_lookbacks(findings),
    )
    return plan, builder


def _networks_by_name(networks: Sequence[NetworkSpec], diagnostics: list[Diagnostic]) -> dict[str, NetworkSpec]:
    by_name: dict[str, NetworkSpec] = {}
    for network in networks:
        name = getattr(network, "name", None) or str(network.place.written.get("name"))
        if by_name.setdefault(name, network) is not network:
            diagnostics.append(Diagnostic(f"there is already a network `{name}`", network.place_of("name").location()))
    return by_name


def _updating(network: "PlannedNetwork", builder: Builder) -> "PlannedNetwork":
    """The network with its update, if it has one.

    A dynamic network is drawn again before each step, when it sees the previous step's values.
    """
    from simdag_cli.compiler.networks import edge_maker

    if not network.spec.dynamic:
        return network
    context = replace(builder.context(network.name, "step"), findings=network.findings)
    if not builder.source.spec.td_nodes:
        context.error("a dynamic network needs stepped time-varying nodes", network.spec.place_of("dynamic"))
    return replace(network, update=edge_maker(network.spec, context, builder.source))


def _levels(builder: Builder, drawn: dict[str, PlannedNode]) -> tuple[PlannedLevel, ...]:
    if not builder.source.spec.levels:
        return ()
    from simdag_cli.compiler.levels import plan_levels

    return plan_levels(builder, drawn)


def _check_study_sections(builder: Builder, nodes: list[PlannedNode]) -> None:
    """Checks the optional sections, such as `correlations` and `calibrate`.

    Most specs have none, and start sooner without their modules.
    """
    spec = builder.source.spec
    if spec.correlations:
        from simdag_cli.compiler.correlations import check_correlations

        check_correlations(builder, nodes)
    if spec.scenarios:
        from simdag_cli.compiler.scenarios import check_scenarios

        check_scenarios(builder)
    if spec.calibrate:
        from simdag_cli.compiler.targets import check_targets

        check_targets(builder)


def _check_missingness(baseline: Iterable[PlannedNode], td_nodes: Iterable[PlannedNode], builder: Builder) -> None:
    starts = {slot.start.entry.name for slot in builder.names.td.values() if slot.start}
    for node in (*baseline, *td_nodes):
        if node.missing and (node.spec.latent or (not node.time_dependent and node.name in starts)):
            reason = "on a latent node" if node.spec.latent else "on a value at t = 0, which is not written"
            builder.context("", "baseline").refuse(node.spec, ("missing",), reason)


def _findings(nodes: Iterable[PlannedNode]) -> Iterator[NodeAnalysis]:
    for node in nodes:
        yield node.findings
        if node.missing:
            yield node.missing.findings


def _coupling(findings: Iterable[NodeAnalysis]) -> Iterator[str]:
    for found in findings:
        if found.coupling:
            yield found.coupling
        for term in found.terms:
            if Trait.COUPLES in term.traits:
                part = _innermost_coupling(term)
                over = ": it runs over people, not over time" if part.op in AGGREGATE_OPS else ""
                yield f"`{part.span.text}` reads other people{over}"


def _innermost_coupling(term: Term) -> Term:
    inner = [argument for argument in term.args if Trait.COUPLES in argument.traits]
    return _innermost_coupling(inner[0]) if inner else term


def _history(findings: Iterable[NodeAnalysis]) -> dict[str, int]:
    depths: dict[str, int] = {}
    for found in findings:
        lags = [(read.variable, read.lag) for term in found.terms for read in term.reads if read.lag]
        for variable, depth in (*lags, *found.history.items()):
            depths[variable] = max(depth, depths.get(variable, 0))
    return depths


def _lookbacks(findings: Iterable[NodeAnalysis]) -> tuple[Term, ...]:
    changing = (term for found in findings for term in found.terms if term.changes and Trait.PERSONAL in term.traits)
    return tuple({part.detail: part for term in changing for part in term.walk() if part.op == "history"}.values())

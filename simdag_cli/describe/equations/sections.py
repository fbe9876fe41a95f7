"""All that a spec says, as sections of equations in one notation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Plan, PlannedLevel, PlannedNode
from simdag_cli.compiler.program import Overrides, compile_program
from simdag_cli.describe.equations.notation import TextNotation
from simdag_cli.describe.equations.operations import Binding, Printed
from simdag_cli.describe.equations.printer import Printer
from simdag_cli.describe.graph.readers import terms_in
from simdag_cli.describe.graph.structure import members_of
from simdag_cli.describe.selection import sample_in_words
from simdag_cli.errors import SpecError
from simdag_cli.expr.ops import AGGREGATE_OPS
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import level_text
from simdag_cli.nodes.equation import Equation
from simdag_cli.nodes.fields import Expression
from simdag_cli.spec.design import Correlation, Target
from simdag_cli.spec.lookup_tables import LookupSpec
from simdag_cli.spec.networks import NetworkSpec

_LAWS = {"erdos_renyi": "Erdős–Rényi", "watts_strogatz": "Watts–Strogatz", "barabasi_albert": "Barabási–Albert"}
_CONVENTIONS = {
    "Normal": "Normal takes a mean and a standard deviation.",
    "expit": "expit(x) is 1/(1 + exp(−x)).",
    "natural": "natural(X) is what X's own node gives, with its own noise and the history as intervened on.",
    "duration": "X_event holds for duration(X) from an onset of X; X is at risk when that and any immunity are over.",
}


@dataclass(frozen=True)
class EquationLine:
    """One line of a model's equations.

    `left`, `right` and `condition` are in the notation, `relation` is an operator, and `note` is
    plain text.

    The condition is empty if the line always holds, and None if it holds otherwise.
    """

    left: str
    relation: str
    right: str
    note: str = ""
    condition: str | None = ""


@dataclass(frozen=True)
class EquationEntry:
    """Lines that belong together, with a caption in plain text."""

    lines: list[EquationLine]
    caption: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    entries: list[EquationEntry] = field(default_factory=list)
    footnote: str = ""


def sections_of(plan: Plan, notation: TextNotation, *, with_scenarios: bool = True) -> list[Section]:
    """The equations of a model, in the sections that have any."""
    printer, spec = Printer(notation, plan), plan.source.spec
    intervened = {node.name for node in plan.nodes}
    columns = [variable.name for variable in plan.data_variables if variable.name not in intervened]
    sections = [
        Section("Params", [EquationEntry([_param(name, printer)]) for name in plan.params]),
        Section("From the data", [EquationEntry([_column(name, printer) for name in columns])] if columns else []),
        Section("Tables", [_table(name, table, printer) for name, table in spec.tables.items()]),
        Section("People", [_people(plan.levels[-1], printer)] if plan.levels else []),
        Section("Networks", [_network(network, printer) for network in spec.networks]),
        Section("Baseline", [_node(node, printer) for node in plan.nodes]),
        Section(
            "At each step t = 1, 2, …, drawn at time t − 1 and held until time t",
            [_node(node, printer) for node in plan.visits],
        ),
        Section(
            "In continuous time, from t = 0" if plan.continuous else "At each step t = 1, 2, …, in this order",
            [_node(node, printer) for node in plan.td_nodes if node not in plan.visits],
        ),
        Section("Correlations", [EquationEntry([_correlation(one, printer)]) for one in spec.correlations]),
        Section("End of follow-up", list(_endings(printer))),
        Section("Who is written", list(_selection(printer))),
        *(_intervention(name, plan, notation) for name in spec.interventions if not _is_intervened(plan)),
        Section("Scenarios", list(_scenarios(printer)) if with_scenarios else []),
        Section("Calibration targets", [EquationEntry([_target(one, printer)]) for one in spec.calibrate]),
    ]
    lines = [line for section in sections for entry in section.entries for line in entry.lines]
    mathematics = "\n".join(f"{line.left} {line.right}" for line in lines)
    used = [words for name, words in _CONVENTIONS.items() if f"{notation.function(name)}(" in mathematics]
    sections.append(Section("Notation", footnote=" ".join(used)))
    return [section for section in sections if section.entries or section.footnote]


def _is_intervened(plan: Plan) -> bool:
    return bool(plan.changes.intervention or plan.changes.do)


def _setting(expression: Expression, printer: Printer) -> Printed:
    """An expression of params."""
    return printer.term(constant_context(printer.plan.params, []).binder.bind(expression.tree))


def _as_written(expression: Expression, printer: Printer) -> str:
    written = "none" if expression.written is None else expression.written
    return printer.notation.words(level_text(written))


def _param(name: str, printer: Printer) -> EquationLine:
    plan, notation = printer.plan, printer.notation
    forms = [] if name in plan.changes.params else [_setting(plan.source.spec.params[name], printer)]
    forms.append(printer.constant(plan.params[name]))
    return EquationLine(notation.symbol(name), "=", notation.sign("=").join(dict.fromkeys(form.text for form in forms)))


def _column(name: str, printer: Printer) -> EquationLine:
    data: Any = printer.plan.source.spec.data
    source = printer.call("column", [printer.value(data.path)]).text
    return EquationLine(printer.variable(name).text, "=", source, "rows drawn with replacement" * data.resample)


def _table(name: str, spec: LookupSpec, printer: Printer) -> EquationEntry:
    call = printer.call(name, [Printed(printer.notation.variable(key)) for key in spec.keys])
    column = printer.call("column", [printer.value(spec.path), printer.value(spec.value)])
    line = EquationLine(call.text, "=", column.text, "a number picks the last row at or below it")
    return EquationEntry([line], spec.description and f"{name}: {spec.description}")


def _people(level: PlannedLevel, printer: Printer) -> EquationEntry:
    units, note = printer.call("units", [printer.term(level.size.term)]), f"so many in each {level.above}"
    return EquationEntry([EquationLine(printer.notation.variable(level.name), "=", units.text, note)])


def _node(node: PlannedNode, printer: Printer) -> EquationEntry:
    equations = [*node.findings.equations, *(node.missing.findings.equations if node.missing else ())]
    remarks = [node.spec.description, "latent" * node.spec.latent, "set by intervention" * node.intervened]
    caption = "; ".join(filter(None, remarks))
    return EquationEntry(
        [_line(equation, node, printer) for equation in equations], caption and f"{node.name}: {caption}"
    )


def _right_side(value: Printed, printer: Printer) -> str:
    """A bare comparison there would read as a chain of equalities."""
    return printer.notation.indicator(value.text) if value.binding <= Binding.COMPARISON else value.text


def _line(equation: Equation, node: PlannedNode, printer: Printer) -> EquationLine:
    left, right = printer.piece(equation.left, node).text, _right_side(printer.piece(equation.right, node), printer)
    tests = [printer.piece(condition, node) for condition in equation.conditions if condition is not None]
    condition: str | None = "" if not equation.conditions else None
    if tests:
        condition = tests[0].text if len(tests) == 1 else printer.chain(tests, ["&"]).text
    remarks = ["in the remaining cases" * (bool(tests) and len(tests) < len(equation.conditions)), equation.note]
    remarks.append(
        _over_people([*terms_in(equation.right), *(one for one in equation.conditions if isinstance(one, Term))])
    )
    return EquationLine(left, equation.relation, right, "; ".join(filter(None, remarks)), condition)


def _over_people(terms: Iterable[Term]) -> str:
    """A note for aggregates, since `sum(A)` is easily taken for a sum over a person's own past."""
    ops = dict.fromkeys(part.op for term in terms for part in term.walk() if part.op in AGGREGATE_OPS)
    return f"{', '.join(ops)} over people" if ops else ""


def _network(spec: NetworkSpec, printer: Printer) -> EquationEntry:
    if spec.type in _LAWS:
        keys = [key for key in ("k", "m", "p", "mean_degree", "edges") if spec.has(key)]
        law = printer.call(_LAWS[spec.type], [_setting(getattr(spec, key), printer) for key in keys], keys)
    elif spec.type == "file":
        law = printer.call("edges", [printer.value(spec.path)])
    else:
        given = [printer.variable(parent.written) for parent in spec.parents]
        args = {key: value for key, value in spec.args.items() if isinstance(value, Expression)}
        given += [Printed(_as_written(value, printer)) for value in args.values()]
        law = printer.call(str(spec.function), given, list(args))
    note = "; ".join(filter(None, ["directed" * spec.directed, "made anew before each step" * spec.dynamic]))
    line = EquationLine(printer.notation.variable(spec.name), "=" if spec.type == "file" else "~", law.text, note)
    return EquationEntry([line], spec.description and f"{spec.name}: {spec.description}")


def _correlation(spec: Correlation, printer: Printer) -> EquationLine:
    members = members_of(spec, printer.plan)
    names = [printer.variable(node.name, "t" * node.time_dependent) for node in members]
    if spec.rho is None:
        value = printer.listed([printer.listed([_setting(one, printer) for one in row]) for row in spec.matrix or ()])
    else:
        value = _setting(spec.rho, printer)
        value = value if len(names) == 2 else printer.call(spec.structure.replace("ar1", "AR1"), [value])
    scale = "between the values" if spec.scale == "pearson" else "between the normals behind the nodes' noise"
    freed = ", ".join(node.name for node in members if not node.findings.is_correlated)
    note = f"Gaussian copula; {scale}" + (freed and f"; the intervention takes out {freed}")
    return EquationLine(printer.call("Cor", names).text, "=", value.text, note)


def _endings(printer: Printer) -> Iterator[EquationEntry]:
    plan = printer.plan
    when = "as soon as" if plan.continuous else "after the first step at which"
    for key, term, who in (("remove_if", plan.remove_if, "a person"), ("break_if", plan.break_if, "everyone")):
        if term:
            note = f"{who} leaves {when} it holds"
            yield EquationEntry(
                [EquationLine(printer.notation.words(key), "=", _right_side(printer.term(term), printer), note)]
            )


def _selection(printer: Printer) -> Iterator[EquationEntry]:
    def entry(name: str, value: Printed, note: str) -> EquationEntry:
        return EquationEntry([EquationLine(printer.notation.words(name), "=", _right_side(value, printer), note)])

    selection = printer.plan.selection
    if selection and selection.where:
        when = " at the end of their follow-up" * bool(printer.plan.td_nodes)
        yield entry("where", printer.term(selection.where), f"only people for whom it holds{when}")
    if selection and (sample := selection.sample):
        if sample.risk_set:
            yield entry("risk_set", Printed(printer.notation.words(sample.risk_set.node)), sample_in_words(sample))
        if sample.cases:
            note = "only these people's events count" if sample.risk_set else sample_in_words(sample)
            yield entry("cases", printer.term(sample.cases), note)


def _intervention(name: str, plan: Plan, notation: TextNotation) -> Section:
    title = f"Under the intervention {name}"
    try:
        changed = compile_program(
            plan.source, replace(plan.changes, intervention=Expression(name)), Overrides(), to_run=False
        ).plan
    except SpecError as error:
        return Section(title, footnote=f"It cannot run: {error.diagnostics[0].message}.")
    printer = Printer(notation, changed)
    nodes = [node for node in (*changed.nodes, *changed.td_nodes) if node.intervened]
    entries = [
        EquationEntry([_line(equation, node, printer) for equation in node.findings.equations]) for node in nodes
    ]
    return Section(title, entries, "" if entries else "Nothing changes.")


def _scenarios(printer: Printer) -> Iterator[EquationEntry]:
    scenarios, symbol = printer.plan.source.spec.scenarios, printer.notation.symbol
    if scenarios and scenarios.grid:
        lines = [
            EquationLine(
                symbol(key), "%in%", printer.listed([Printed(_as_written(one, printer)) for one in values]).text
            )
            for key, values in scenarios.grid.items()
        ]
        yield EquationEntry(lines, "a grid of every combination")
    for name, values in scenarios.named.items() if scenarios else ():
        lines = [EquationLine(symbol(key), "=", _as_written(value, printer)) for key, value in values.items()]
        yield EquationEntry(lines, f"the scenario {name}")


def _target(target: Target, printer: Printer) -> EquationLine:
    def words(value: Expression | dict[str, Expression]) -> str:
        if isinstance(value, Expression):
            return value.span.source
        return ", ".join(f"{name} = {level_text(setting.written)}" for name, setting in value.items())

    leads = {"do": "under", "vs": "against", "where": "where", "at": "at t ="}
    remarks = [f"{lead} {words(getattr(target, key))}" for key, lead in leads.items() if target.has(key)]
    remarks += ["without censoring"] * (target.censoring is False)
    note = ", ".join([*remarks, f"to be reached by solving for {target.param}"])
    estimand = Printed(_as_written(target.target, printer))
    estimand = printer.call(target.contrast, [estimand]) if target.has("vs") else estimand
    return EquationLine(estimand.text, "=", _setting(target.value, printer).text, note)

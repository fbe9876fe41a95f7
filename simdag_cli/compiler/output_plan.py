"""The output options, checked against a plan: which columns are written, and in what shape."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from simdag_cli import limits
from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.late_covariates import late_covariates
from simdag_cli.compiler.names import RESERVED
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Plan, PlannedNode, Variable
from simdag_cli.errors import Diagnostic, listing, suggest
from simdag_cli.expr.types import INVALID
from simdag_cli.places import Place
from simdag_cli.records import record
from simdag_cli.samplers.parameter import NON_NEGATIVE, Range
from simdag_cli.spec.settings import OutputSettings, Shape

STEP = Range(f"a whole number from 1 to {limits.STEPS:,}", 1, limits.STEPS, whole=True)
_DEFAULTS = {name: field.default for name, field in OutputSettings.model_fields.items()}
_APPLIES_TO: Mapping[str, tuple[Shape, ...]] = {
    **dict.fromkeys(("target_event", "keep_only_first", "remove_not_at_risk", "overlap", "origin"), ("start_stop",)),
    "times": ("long", "wide"),
    "baseline_row": ("long", "wide"),
    "follow_up": ("final",),
}
TIME_COLUMNS: Mapping[Shape, tuple[str, ...]] = {"long": (".time",), "start_stop": ("start", "stop")}


@record
class OutputColumn:
    """A column to write.

    `name` is before any renaming. `blank` is the key of the values that say which cells `missing`
    hides.
    """

    name: str
    variable: Variable
    blank: str | None = None


@record
class OutputPlan:
    """The checked output options: the shape, and the columns to write.

    `given_in` has the settings that each option was taken from: the spec's, or those of the flags.
    """

    shape: Shape
    with_id: bool
    baseline: tuple[OutputColumn, ...]
    td: tuple[OutputColumn, ...]
    target: OutputColumn | None
    keep_only_first: bool
    remove_not_at_risk: bool
    overlap: bool
    origin: int
    times: tuple[float, ...] | None
    rename: Mapping[str, str]
    given_in: Mapping[str, OutputSettings]
    follow_up: bool = False
    baseline_row: bool = False

    def place_of(self, option: str) -> Place:
        """Where an option was given, for faults that show only once `max_t` is known."""
        return self.given_in[option].place_of(option)

    @property
    def time_columns(self) -> tuple[str, ...]:
        """The columns that say when a row holds."""
        return (".time",) if self.follow_up else TIME_COLUMNS.get(self.shape, ())


def make_layout(
    plan: Plan, builder: Builder, flags: OutputSettings | None, diagnostics: list[Diagnostic]
) -> OutputPlan:
    """Compiles the output options. `flags` override the spec's `output`."""
    return _OutputOptions(plan, builder, flags, diagnostics).layout()


class _OutputOptions:
    def __init__(self, plan: Plan, builder: Builder, flags: OutputSettings | None, diagnostics: list[Diagnostic]):
        self.plan, self.names, self.diagnostics = plan, builder.names, diagnostics
        written = plan.source.spec.output
        self.flagged = set(filter(flags.has, flags.model_fields_set)) if flags else set()
        self.given_in = {name: flags if flags and name in self.flagged else written for name in _DEFAULTS}
        self.values: dict[str, Any] = {name: getattr(owner, name) for name, owner in self.given_in.items()}
        only_events = all(node.is_event or node.broken for node in plan.source.spec.td_nodes)
        default: Shape = "start_stop" if only_events or plan.continuous else "long"
        self.shape: Shape = self.values["shape"] or default
        self.reshaped = self.shape != (written.shape or default)
        if not plan.source.spec.td_nodes:
            if self.values["shape"] in TIME_COLUMNS:
                self.report(
                    "shape",
                    "without time-varying nodes there is no time to lay out, so each person gets one row",
                    warn=True,
                )
            self.shape = "final"

    def report(self, option: str, message: str, hint: str = "", *keys: str | int, warn: bool = False) -> None:
        location = self.given_in[option].place_of(option).child(*keys).location(key=option == "rename")
        self.diagnostics.append(Diagnostic(message, location, hint, "warning" if warn else "error"))

    def is_set(self, option: str) -> bool:
        return bool(self.values[option] != _DEFAULTS[option])

    def rule_out(self, option: str, reason: str, set_aside: bool) -> None:
        """An option that cannot apply is an error, unless it is the spec's and a flag took its ground away."""
        if self.is_set(option) and (option in self.flagged or not set_aside):
            self.report(option, f"`{option}` {reason}")
        self.values[option] = _DEFAULTS[option]

    def layout(self) -> OutputPlan:
        plan, values = self.plan, self.values
        for option in () if plan.source.spec.td_nodes else ("follow_up", "baseline_row"):
            self.rule_out(option, "needs time-varying nodes", False)
        for option, shapes in _APPLIES_TO.items():
            if self.shape not in shapes:
                self.rule_out(
                    option, f"applies to the {' and '.join(shapes)} shape, not to {self.shape}", self.reshaped
                )
        if values["target_event"] is None:
            for option in ("keep_only_first", "remove_not_at_risk"):
                self.rule_out(option, "needs a `target_event`", False)
        if not values["overlap"] and not plan.continuous:
            self.rule_out("origin", "needs `overlap`", "overlap" in self.flagged)
        baseline, td = self.without_dropped(list(_baseline_columns(plan)), list(_td_columns(plan, self.shape)))
        if values["baseline_row"]:
            td = [self.holding_start(column) for column in td]
        with_id = bool(plan.source.spec.td_nodes) if values["id"] is None else values["id"]
        if self.names.entries and not (with_id or baseline or td or values["sample"] or self.names.doubtful):
            self.report("drop", "no column is left to write", "every variable is latent or dropped")
        layout = OutputPlan(
            self.shape, with_id, tuple(baseline), tuple(td), self.target(td), values["keep_only_first"],
            values["remove_not_at_risk"], values["overlap"], values["origin"], self.times(), {}, self.given_in,
            values["follow_up"], values["baseline_row"],
        )  # fmt: skip
        if layout.target:
            self.diagnostics += late_covariates(plan, layout.target.variable.node, {one.variable.node for one in td})
        self.check_sample(layout)
        return replace(layout, rename=self.renaming(layout))

    def holding_start(self, column: OutputColumn) -> OutputColumn:
        """The column with a type that also holds its value at t = 0."""
        slot = self.names.td.get(column.variable.name)
        if column.variable.role != "value" or slot is None or slot.type is None:
            return column
        if self.plan.continuous and slot.start and slot.start.entry.spec and slot.start.entry.spec.latent:
            message = f"in continuous time, `baseline_row` would write the latent starting value of `{column.name}`"
            self.report("baseline_row", message, "`drop` it, or let its baseline node be written")
        return replace(column, variable=replace(column.variable, type=slot.type))

    def check_sample(self, layout: OutputPlan) -> None:
        """Reports variables that a sample's columns would hide, and values that a set's members show too late."""
        selection = self.plan.selection
        if not (selection and selection.sample):
            return
        from simdag_cli.samplers.selection import EventRisk

        for name in self.plan.baseline_variables.keys() & {".set", ".case"}:
            self.report("sample", f"a sample keeps the name `{name}` for itself", "rename that variable")
        risk_set = selection.sample.risk_set
        if not isinstance(risk_set, EventRisk) or layout.shape != "final" or selection.sample.until_event:
            return
        if later := [one.variable.node for one in layout.td if one.variable.node != risk_set.node]:
            message = f"the final shape shows `{later[0]}` at the end of follow-up, not at the time of a set's event"
            self.report("sample", message, "add `until_event: true`, or `drop` it", "risk_set", warn=True)

    def without_dropped(
        self, baseline: list[OutputColumn], td: list[OutputColumn]
    ) -> tuple[list[OutputColumn], list[OutputColumn]]:
        known = {*self.names.baseline, *self.names.td, *(entry.name for entry in self.names.entries)}
        known |= self.names.families.keys()
        for index, name in enumerate(self.values["drop"]):
            if name not in known and not self.names.is_doubtful(name):
                hint = "write `id: false`" if name == ".id" else suggest(name, known)
                self.report("drop", f"there is no variable `{name}` to drop", hint, index)
        dropped = {copy for name in self.values["drop"] for copy in self.names.families.get(name, [name])}

        def kept(columns: list[OutputColumn]) -> list[OutputColumn]:
            return [one for one in columns if not dropped & {one.name, one.variable.name, one.variable.node}]

        return kept(baseline), kept(td)

    def target(self, td: Sequence[OutputColumn]) -> OutputColumn | None:
        name = self.values["target_event"]
        if name is None or self.names.is_doubtful(name):
            return None
        events = [node.name for node in self.plan.td_nodes if node.spec.is_event]
        column = next((column for column in td if column.name == name), None)
        values = {one.name: one.type for one in self.plan.td_variables.values() if one.role == "value"}
        booleans = [variable for variable, value_type in values.items() if value_type.kind == "boolean"]
        if name not in (known := events + booleans):
            hint = suggest(name, known) or (f"those are {listing(known)}" if known else "there is none")
            if name in values:
                hint = f"it is {values[name]}; add an `identity` node with a condition on it"
            if values.get(name) != INVALID:
                self.report("target_event", f"`{name}` is neither an event node nor a boolean time-varying node", hint)
        elif name in booleans and self.plan.continuous:
            self.report(
                "target_event", f"in continuous time the target must be a `next_time` node, which `{name}` is not"
            )
        elif column is None:
            self.report("target_event", f"`{name}` is the target event, so it cannot be latent or dropped")
        elif not self.values["overlap"] and not self.plan.continuous:
            message = "Cox fitters drop rows in which start equals stop, and the events in them"
            self.report("target_event", message, "set `overlap`", warn=True)
        return column

    def times(self) -> tuple[float, ...] | None:
        if self.values["times"] is None:
            if self.plan.continuous and self.shape in _APPLIES_TO["times"]:
                self.report(
                    "shape", f"in continuous time, the {self.shape} shape needs `times`", "list the times to write"
                )
            return None
        context = constant_context(self.plan.params, self.diagnostics)
        times = [
            context.constant(time, NON_NEGATIVE if self.plan.continuous else STEP) for time in self.values["times"]
        ]
        times += [0.0] * self.values["baseline_row"]
        return tuple(sorted({time for time in times if time is not None}))

    def renaming(self, layout: OutputPlan) -> dict[str, str]:
        """The checked new names of columns.

        In the wide shape, a td variable is renamed before its times are added.
        """
        rename: dict[str, str] = self.values["rename"]
        own = [".id"] * layout.with_id + [
            *layout.time_columns,
            *(self.plan.selection.columns if self.plan.selection else ()),
        ]
        names = own + [column.name for column in (*layout.baseline, *layout.td)]
        for name in rename:
            is_step = self.shape == "wide" and any(name.rpartition("_")[0] == column.name for column in layout.td)
            is_known = name in (*names, ".replicate", ".scenario") or is_step or self.names.is_doubtful(name)
            if not is_known and ("rename" in self.flagged or not (self.reshaped or self.flagged & {"drop", "id"})):
                self.report("rename", f"there is no column `{name}` to rename", suggest(name, names), name)
            elif not rename[name].strip():
                self.report("rename", "a column's name cannot be empty", "", name)
        written: dict[str, str] = {}
        for name in names:
            new = rename.get(name, name)
            if new in written and name == written[new] and name in (*RESERVED, ".set", ".case"):
                continue  # reported where it was declared
            if new in written and name == written[new]:
                entry = next(
                    entry
                    for entry in self.names.entries
                    if name in (slot.name for slot in entry.variables) or name == entry.name
                )
                self.diagnostics.append(
                    Diagnostic(
                        f"the {self.shape} shape has a column `{name}` of its own", entry.location, "rename the node"
                    )
                )
            elif new in written:
                self.report(
                    "rename", f"two columns would be called `{new}`", "", name if name in rename else written[new]
                )
            written[new] = name
        return rename


def _baseline_columns(plan: Plan) -> Iterator[OutputColumn]:
    nodes = {node.name: node for node in plan.nodes}
    for variable in plan.baseline_variables.values():
        node = nodes.get(variable.node)
        if variable.name not in plan.start_sources and not (node and node.spec.latent):
            yield OutputColumn(variable.name, variable, _blank(node))


def _td_columns(plan: Plan, shape: Shape) -> Iterator[OutputColumn]:
    for node in plan.td_nodes:
        extras = shape != "start_stop"
        written = {
            "value": True,
            "state": True,
            "time": shape == "final",
            "count": extras and getattr(node.spec, "event_count", False),
            "since": extras and getattr(node.spec, "time_since_last", False),
        }
        for variable in node.variables:
            if written[variable.role] and not node.spec.latent:
                yield OutputColumn(
                    node.name if variable.role == "state" and shape != "final" else variable.name,
                    variable,
                    _blank(node),
                )


def _blank(node: PlannedNode | None) -> str | None:
    return node.missing.key if node and node.missing else None

"""Terms and templates as printed mathematics."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from simdag_cli.compiler.noise_nodes import noise_name
from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.describe.equations.operations import Operations, Printed
from simdag_cli.expr.frame import Read
from simdag_cli.expr.lookup_table import LookupTable
from simdag_cli.expr.ops import Aggregation, DistributionCall, Lookback, Neighbourhood, PluginFunction, RandomEffect
from simdag_cli.expr.parser import PRECEDENCE, parse
from simdag_cli.expr.syntax import Call, Chain, Group, Literal, Name, Prefix, Tree
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import is_na
from simdag_cli.nodes.equation import EquationPart, Template

# These speak of an event node as a whole, and not of its state at one time. The first two hold anew at each time.
_OF_A_PROCESS = ("onset", "hazard", "duration", "immunity", "prevalent")
_parsed = lru_cache(maxsize=256)(parse)


@dataclass(frozen=True)
class Printer(Operations):
    plan: Plan

    @cached_property
    def _noises(self) -> dict[str, str]:
        """The node that each variable such as `noise(X)` would belong to."""
        return {noise_name(node.name): node.name for node in (*self.plan.nodes, *self.plan.td_nodes)}

    def variable(self, name: str, time: str = "") -> Printed:
        """Prints a variable.

        Without a time it is a baseline variable, which may be the value of a td variable at t = 0.
        """
        if name in self._noises:
            return self.call("noise", [self.variable(self._noises[name], time)])
        text = self.notation.variable(name)
        return Printed(self.notation.at(text, time or "0") if time or name in self.plan.start_sources else text)

    def constant(self, term: Term) -> Printed:
        """The value of a constant term, and not its form."""
        if term.type.kind == "list":
            return self.listed([self.constant(item) for item in term.args])
        if is_na(term.constant):
            return self.value(None)
        if term.type.kind == "label":
            return self.value(term.type.levels[int(term.constant)])
        return self.value(bool(term.constant) if term.type.kind == "boolean" else float(term.constant))

    def term(self, term: Term) -> Printed:
        op, detail = term.op, term.detail
        if op == "param" and term.detail_as(str).endswith("]"):  # an item of a list
            name, _, number = term.detail_as(str)[:-1].rpartition("[")
            return Printed(f"{self.notation.symbol(name)}[{number}]")
        if op in ("param", "time", "id"):
            return Printed(self.notation.symbol({"time": "t", "id": ".id"}.get(op) or term.detail_as(str)))
        if op == "literal":
            return self.constant(term)
        if op == "read":
            return self._read(term.read)
        args = [self.term(argument) for argument in term.args]
        if op == "recode":
            return args[0]
        if op in ("addition", "product"):
            return self.chain(args, term.signs)
        if op in PRECEDENCE or op in ("and", "or"):
            operands = [args[0], self.listed(args[1:])] if op == "%in%" else args
            return self.chain(operands, [{"and": "&", "or": "|"}.get(op, op)])
        if op in ("negate", "not"):
            return self.negated(args[0]) if op == "negate" else self.denied(args[0])
        if op == "level":
            level = term.detail_as(str)
            return self.chain([args[0], self.value(level if term.args[0].type.levels else level == "TRUE")], ["=="])
        if op == "list":
            return self.listed(args)
        if isinstance(detail, Neighbourhood):
            return self._net(detail, args, term.args[-1])
        if isinstance(detail, DistributionCall):
            return self._distribution(detail, args)
        if isinstance(detail, RandomEffect):
            return self.call(detail.symbol, args)
        if isinstance(detail, LookupTable):
            return self.call(detail.name, args)
        if isinstance(detail, PluginFunction):
            return self.call(detail.name, args, detail.keywords)
        if isinstance(detail, Aggregation):
            return self._aggregate(op, detail, args)
        if isinstance(detail, Lookback):
            window = [self.value(detail.window)] if detail.window else []
            return self.call(op, [self.call(detail.how, args), *window], ["window"] * len(window))
        return self.call(op, args, term.keywords)

    def _aggregate(self, op: str, options: Aggregation, args: list[Printed]) -> Printed:
        own = len(args) - options.groups - options.has_where
        groups = args[own : own + options.groups]
        named = {"by": groups[0] if len(groups) == 1 else self.listed(groups)} if groups else {}
        named |= {"where": args[-1]} if options.has_where else {}
        named |= {"ties": self.value("first")} if options.ties_first else {}
        named |= {"na.rm": self.value(True)} if options.skips_na else {}
        return self.call(op, [*args[:own], *named.values()], list(named))

    def _read(self, read: Read) -> Printed:
        if read.natural_of:
            is_td = read.natural_of in self.plan.td_variables
            return self.call("natural", [self.variable(read.natural_of, "t" if is_td else "")])
        if read.when == "own":
            return Printed(self.notation.variable(read.variable))
        times = {"baseline": "", "current": "t", "previous": "t−1", "lag": f"t−{read.lag}"}
        return self.variable(read.variable, times[read.when])

    def _distribution(self, call: DistributionCall, args: list[Printed]) -> Printed:
        switches = {"lower.tail": self.value(False)} if call.upper else {}
        if call.log:
            switches["log" if call.name.startswith("d") else "log.p"] = self.value(True)
        return self.call(call.name, [*args, *switches.values()], [*call.keywords, *switches])

    def _net(self, reach: Neighbourhood, args: list[Printed], alone: Term) -> Printed:
        given: dict[str, tuple[str | int, str | int]] = {
            "net": (reach.network, ""),
            "mode": (reach.mode, "all"),
            "order": (reach.order, 1),
            "mindist": (reach.mindist, 1),
        }
        options = {key: self.value(value) for key, (value, default) in given.items() if value != default}
        if alone.op != "literal" or alone.constant != 0:
            options["na"] = args[-1]
        return self.call("net", [self.call(reach.how, args[:-1]), *options.values()], list(options))

    def piece(self, piece: EquationPart, node: PlannedNode | None = None) -> Printed:
        """Prints a part of an equation. `node` is what `X` stands for in a template."""
        if isinstance(piece, Term):
            return self.term(piece)
        if isinstance(piece, Template):
            return self._tree(_parsed(piece.text), piece.pieces, node)
        if isinstance(piece, str | int | float):
            return self.value(piece)
        return self.listed([self.piece(item, node) for item in piece])

    def _tree(self, tree: Tree, pieces: Mapping[str, EquationPart], node: PlannedNode | None) -> Printed:
        def printed(part: Tree) -> Printed:
            return self._tree(part, pieces, node)

        match tree:
            case Literal(_, value):
                return self.value(value)
            case Name(_, name):
                return self.piece(pieces[name], node) if name in pieces else self._symbol(name, node)
            case Group(_, inner) | Prefix(_, "+", inner):
                return printed(inner)
            case Prefix(_, operator, operand):
                return self.negated(printed(operand)) if operator == "-" else self.denied(printed(operand))
            case Chain(_, operands, operators):
                return self.chain([printed(operand) for operand in operands], operators)
            case Call(_, Name(_, name), (Name(_, "X"),), ()) if node and node.spec.is_event and name in _OF_A_PROCESS:
                whole = self.call(name, [Printed(self.notation.variable(node.name))])
                return Printed(self.notation.at(whole.text, "t")) if name in _OF_A_PROCESS[:2] else whole
            case Call(_, function, arguments, keywords):
                given = [printed(part) for part in (*arguments, *(value for _, value in keywords))]
                if function.name == "c":
                    return self.listed(given)
                return self.call(function.name, given, [keyword.name for keyword, _ in keywords])

    def _symbol(self, name: str, node: PlannedNode | None) -> Printed:
        if node is None or name.partition("_")[0] != "X":
            return Printed(self.notation.symbol(name))
        own = node.variables[0].name if node.spec.is_event and name == "X" else node.name + name[1:]
        return self.variable(own, "t" if node.time_dependent else "")

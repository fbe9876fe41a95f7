"""People as a history has recorded them, as a frame on which expressions can be evaluated."""

from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.history import History
from simdag_cli.expr.frame import Frame, Read
from simdag_cli.expr.values import Rows, Value


class RecordedState(Frame):
    """Everyone in a history, each in one of their spells (None: their only one)."""

    def __init__(self, plan: Plan, history: History, spells: Rows | None, time: Value) -> None:
        self._plan, self._history, self._spells = plan, history, spells
        self.population, self.rows, self.size, self.time = history.population, None, history.size, time

    def read(self, read: Read) -> Value:
        if read.when == "baseline":
            return self._history.baseline[read.variable]
        return self._history.value(self._plan.td_variables[read.variable], self._spells, self.time)

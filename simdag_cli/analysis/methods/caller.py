"""Makes each kind of method into one kind of thing: a function from a dataset and a seed to an `Outcome`."""

import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import pyarrow as pa

from simdag_cli.analysis.methods.arguments import arguments_of
from simdag_cli.analysis.methods.child_process import ChildLost, ChildProcess
from simdag_cli.analysis.methods.code_files import CodeFile
from simdag_cli.analysis.methods.datasets import Dataset
from simdag_cli.analysis.methods.method import GivenFunction, Method, analysis_of
from simdag_cli.analysis.methods.outcome import Outcome, failure
from simdag_cli.analysis.methods.python_calls import guarded_calls
from simdag_cli.analysis.methods.python_files import function_in, load_python
from simdag_cli.analysis.methods.r_session import RSession, call_r
from simdag_cli.analysis.methods.random_state import generators_of
from simdag_cli.analysis.methods.regressions import fitted, regression_of
from simdag_cli.compiler.program import Program, raise_errors
from simdag_cli.errors import Diagnostic, SimdagError
from simdag_cli.spec.analysis import FunctionMethod, RegressionMethod

Apply = Callable[[Dataset, int], Outcome]

_START_CHILD = (
    "import sys; sys.path[:] = sys.argv[1:-2]; from simdag_cli.analysis.methods.python_child import serve; serve()"
)
_SEED_FOR_LOADING = 1


class MethodCaller:
    """Applies a study's methods in one process, and keeps their loaded files and child processes between calls.

    A copy that is sent to a worker starts with none of those. Leaving it stops the child processes.
    """

    def __init__(self, methods: Mapping[str, Method], is_on_worker: bool = False) -> None:
        self.methods, self._is_on_worker = methods, is_on_worker
        self._r = RSession()
        self._modules: dict[Path, ModuleType] = {}
        self._children: dict[str, ChildProcess] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return MethodCaller, (self.methods, True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._r.close()
        for child in self._children.values():
            child.close()

    @contextmanager
    def ready(self, name: str, program: Program, *, is_timed: bool = True) -> Iterator[Apply]:
        """Loads a method, to be applied to the datasets of a program. Raises `SpecError` if it cannot be loaded."""
        spec = analysis_of(program.plan.source).methods.get(name)
        timeout = spec.timeout if spec and is_timed else None
        # The other threads of a Dask worker draw from `random` too, which would change a method's numbers.
        shares_state = self._is_on_worker and threading.current_thread() is not threading.main_thread()
        is_r = isinstance(spec, FunctionMethod) and spec.language == "r"
        if not is_r and (timeout is not None or (shares_state and not isinstance(spec, RegressionMethod))):
            yield self._in_child(name, program, timeout)
        else:
            with self.ready_here(name, program, timeout) as apply:
                yield apply

    @contextmanager
    def ready_here(self, name: str, program: Program, timeout: float | None = None) -> Iterator[Apply]:
        """As `ready`, but Python runs in this very process, so `timeout` serves only R."""
        method = self.methods[name]
        if isinstance(method, GivenFunction):
            with _calling(method.function, {}) as apply:
                yield apply
        elif method.code is None:
            regression = regression_of(analysis_of(program.plan.source).methods[name], program)
            regression.prepare()
            with guarded_calls() as guarded:
                yield lambda dataset, seed: guarded(lambda: fitted(regression, dataset.table), seed, "")
        else:
            spec: FunctionMethod = analysis_of(program.plan.source).methods[name]
            found: list[Diagnostic] = []
            args = arguments_of(spec, program.plan, found)
            raise_errors(found)
            if spec.language == "r":
                yield self._in_r(spec, method.code, args, timeout)
            else:
                with _calling(self._python_function(spec, method.code, args, program), args) as apply:
                    yield apply

    def _python_function(
        self, spec: FunctionMethod, code: CodeFile, args: Mapping[str, Any], program: Program
    ) -> Callable[..., Any]:
        if code.path not in self._modules:
            with guarded_calls(seed=_SEED_FOR_LOADING):
                self._modules[code.path] = load_python(code, program.plan.source.root)
        where = spec.place_of("python").location()
        return function_in(self._modules[code.path], spec.file_and_function[1], args, where)

    def _in_r(self, spec: FunctionMethod, code: CodeFile, args: Mapping[str, Any], timeout: float | None) -> Apply:
        function, where = spec.file_and_function[1], spec.place_of("r").location()
        self._r.load(code, function, where)

        def apply(dataset: Dataset, seed: int) -> Outcome:
            # Loading again after a crash does not count towards the timeout.
            child = self._r.load(code, function, where)
            return call_r(child, code.path, function, args, dataset.table, seed, timeout)

        return apply

    def _in_child(self, name: str, program: Program, timeout: float | None) -> Apply:
        def prepared_child() -> ChildProcess:
            if name not in self._children or not self._children[name].is_open:
                self._children[name] = ChildProcess("Python", [sys.executable, "-c", _START_CHILD, *map(str, sys.path)])
            problem = pickle.loads(self._children[name].ask(pickle.dumps((self.methods[name], program))))
            if isinstance(problem, SimdagError):
                raise problem
            return self._children[name]

        child = prepared_child()

        def apply(dataset: Dataset, seed: int) -> Outcome:
            nonlocal child
            child = child if child.is_open else prepared_child()
            try:
                outcome: Outcome = pickle.loads(child.ask(pickle.dumps((_as_stream(dataset.table), seed)), timeout))
            except ChildLost as lost:
                return failure(str(lost))
            return outcome

        return apply


@contextmanager
def _calling(function: Callable[..., Any], args: Mapping[str, Any]) -> Iterator[Apply]:
    file = getattr(getattr(function, "__code__", None), "co_filename", "")
    with guarded_calls(generators_of(function)) as guarded:
        # A method may change a list that it is given.
        yield lambda dataset, seed: guarded(lambda: function(dataset.frame(), **deepcopy(args)), seed, file)


def _as_stream(table: pa.Table) -> bytes:
    """A table in Arrow's stream format.

    A slice would be pickled with all of the table that it is part of.
    """
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())

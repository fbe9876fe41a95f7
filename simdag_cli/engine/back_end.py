"""Decides whether a block gets the native back end, and imports it only then."""

import math
from functools import cache

from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.history import Request
from simdag_cli.errors import SimdagError, missing_extra
from simdag_cli.expr.frame import Accelerator

# Loading llvmlite and compiling a few loops takes as long as the loops save on so many draws.
DRAWS_TO_REPAY = 8_000_000
# With fewer people, the time goes to calling a loop and not to running it.
FEWEST_PEOPLE = 1000


class _Ledger:
    """What this process has done, so that many short runs come to be treated as one long one."""

    draws = 0.0
    has_started = False


@cache
def native_obstacle() -> SimdagError | None:
    """Why the native back end cannot run in this process, if it cannot. Finding out imports it."""
    try:
        import simdag_cli.backends.native.machine  # noqa: F401
    except ModuleNotFoundError:
        return missing_extra("fast", "the native engine")
    except (ImportError, OSError, RuntimeError) as error:
        return SimdagError(f"the native engine cannot start here: {error}")
    return None


def steps_taken(plan: Plan, max_t: float) -> float:
    """How many steps are sure to be done for everyone."""
    return max_t if plan.td_nodes and not plan.skips() and not plan.pace.drifts else 0


def draws_per_person(plan: Plan, max_t: float) -> float:
    """How many values of a person a loop could give."""
    return len(plan.baseline_variables) + len(plan.td_nodes) * steps_taken(plan, max_t)


def goes_native(plan: Plan, request: Request, people_left: int) -> bool:
    """Whether native loops are asked for or would pay, with so many people yet to simulate, and can run.

    A worker without llvmlite uses NumPy whatever is asked for, since the data are the same.
    """
    engine = request.engine.engine
    if engine == "auto":
        draws = _Ledger.draws + draws_per_person(plan, request.max_t) * people_left
        is_wanted = people_left >= FEWEST_PEOPLE and (_Ledger.has_started or draws >= DRAWS_TO_REPAY)
    else:
        is_wanted = engine == "native"
    return is_wanted and not native_obstacle()


def choose_accelerator(plan: Plan, request: Request, size: int, people_left: int) -> Accelerator | None:
    """The native back end for a block of `size` people, or None for NumPy alone.

    `people_left` counts these, and those in the blocks to come.
    """
    engine = request.engine.engine
    if engine == "auto" and size < FEWEST_PEOPLE:
        return None
    if not goes_native(plan, request, people_left):
        _Ledger.draws += draws_per_person(plan, request.max_t) * size if engine == "auto" else 0
        return None
    from simdag_cli.backends.native.accelerator import NativeAccelerator

    _Ledger.has_started = True
    blocks = math.inf if engine == "native" else people_left / size
    return NativeAccelerator(blocks, max(steps_taken(plan, request.max_t), 1))

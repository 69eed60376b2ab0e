"""What a run gives back."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .arrays import Array

Status = Literal["converged", "stalled", "diverged", "out of iterations"]


class State(NamedTuple):
    """One iterate. Iteration 0 is the start, and `status` is None until the last one."""

    iteration: int
    x: Array
    status: Status | None
    error: float
    residual: float
    mu: float
    gradient_norm: float
    restart: bool
    seconds: float


@dataclass(frozen=True, eq=False)
class History:
    """One entry an iterate; entry 0 is the start. What a run does not have is NaN.

    Attributes
    ----------
    error
        Relative error against `truth`.
    residual
        ‖|Ax| − q‖ / ‖q‖.
    mu
        The smoothing parameter that the next step will use, for A scaled to mean square 1.
    gradient_norm
        ‖∂g‖ at this iterate, under the μ of the step that led to it. Late in a run of SPRSF on a large
        matrix it may be good to only three or four digits, but it is always on the true side of γμ.
    restart
        True where the algorithm began again from a new start.
    seconds
        Solver time so far.
    """

    error: Array
    residual: Array
    mu: Array
    gradient_norm: Array
    restart: Array
    seconds: Array


@dataclass(frozen=True, eq=False)
class Result:
    """The estimate `x`, why the run ended, how long it took and its course."""

    x: Array
    status: Status
    iterations: int
    seconds: float
    algorithm: str
    history: History


_FIRST_SCALAR = State._fields.index("error")


def scalars(state: State) -> tuple[object, ...]:
    """The part of a state that goes into a history."""
    return state[_FIRST_SCALAR:]


def history_of(rows: Iterable[tuple[object, ...]]) -> History:
    """The history made of one or more `scalars` rows."""
    return History(*(np.array(column) for column in zip(*rows, strict=True)))


def collect(states: Iterable[State], algorithm: str) -> Result:
    """Run `states` to its end and keep the last iterate and the history."""
    rows = []
    for state in states:
        rows.append(scalars(state))
    assert state.status is not None
    return Result(state.x, state.status, state.iteration, state.seconds, algorithm, history_of(rows))

"""SPRSF+ on a matrix: the direct route, then restarts for as long as the residual asks for them."""

import itertools
import math
from collections.abc import Generator, Iterator
from typing import TypeVar

import numpy as np

from ...arrays import abs2, largest, scatter
from ...operators import MatrixOperator
from ...task import Step, Task
from .pursuit import Progress, Rest, pursue, spectral_start, survey
from .search import Search
from .standard import Standardised
from .support_fit import Fit, fit_of, keep, refit
from .verdict import BEYOND_CHANCE, CLOSE, evidence, is_sound, patience

_FULL_BUDGET_ENTRIES = 100_000  # a smaller A has less to search, and a larger one dearer passes
_WIDTHS = (8, 32, 64, 128)  # the starts in the first races; the last number holds from then on
_BATCH_ENTRIES = 2**17  # the most entries in a stack of candidates, unless that leaves fewer than 8

T = TypeVar("T")


class Solver:
    """One run. It looks for the signal whatever its sparsity, and cuts to k entries only what it shows."""

    def __init__(self, task: Task, A: MatrixOperator, budget: int) -> None:
        self._task = task
        self._problem = Standardised(task, A)
        ratio = self._problem.size / _FULL_BUDGET_ENTRIES
        self._allowance = budget * min(ratio, 1 / math.sqrt(ratio))
        self._shown = 0
        self._restart = False
        self._best: tuple[tuple[float, float], Progress] | None = None

    def steps(self) -> Iterator[Step]:
        problem, task = self._problem, self._task
        if task.x0 is None:
            start = spectral_start(problem)
        else:
            support = np.flatnonzero((task.x0 != 0) & (problem.weights > 0))
            start = fit_of(problem, support, task.x0[support] / (problem.weights[support] * problem.unit))
            if not support.size:
                start = spectral_start(problem)
        rest = yield from self._show(pursue(problem, start))
        rest = yield from self._restarts(rest)
        yield self._last(rest)

    def _restarts(self, rest: Rest) -> Generator[Step, None, Rest]:
        problem, task = self._problem, self._task
        search, in_vain = None, 0
        for race in itertools.count():
            if problem.work >= self._allowance or in_vain >= patience(
                problem, rest.progress.fit, rest.complete
            ):
                break
            if race == 0:
                yield self._step(rest.progress)
            search = search or Search(problem, task.seed)
            room = max(_WIDTHS[0], _BATCH_ENTRIES // max(problem.m, problem.n))
            k = problem.capacity
            if race % 2 == 0:
                k = min(k, max(task.k, 2))
            self._restart = True
            winner = yield from self._show(search.race(min(_WIDTHS[min(race, 3)], room), k))
            found = yield from self._show(pursue(problem, winner))
            yield self._step(found.progress)
            while self._may_be_trapped(fit := found.progress.fit):
                shaken = search.shake(fit)
                if shaken is fit:
                    break
                found = yield from self._show(pursue(problem, shaken))
                yield self._step(found.progress)
                if found.progress.fit.residual > 0.97 * fit.residual:
                    break
            new, old = (evidence(problem, each.progress.fit) for each in (found, rest))
            in_vain = 0 if new > old + BEYOND_CHANCE else in_vain + 1
            if self._rank(found.progress.fit) > self._rank(rest.progress.fit):
                rest = found
        return rest

    def _may_be_trapped(self, fit: Fit) -> bool:
        problem = self._problem
        if problem.means is None or problem.nonnegative or problem.work >= self._allowance:
            return False
        return fit.residual > CLOSE and fit.columns is not None and evidence(problem, fit) > 0

    def _show(self, stage: Generator[Progress, None, T]) -> Generator[Step, None, T]:
        while True:
            try:
                progress = next(stage)
            except StopIteration as end:
                return end.value
            yield self._step(progress)

    def _step(self, progress: Progress) -> Step:
        """The step that shows `progress`, or the best so far if no further step is allowed."""
        progress = progress._replace(fit=self._cut(progress.fit))
        rank = self._rank(progress.fit)
        if self._best is None or rank > self._best[0]:
            self._best = rank, progress._replace(fit=progress.fit._replace(columns=None))
        restart, self._restart = self._restart, False
        if self._shown == self._task.max_iter:
            (rank, progress), restart = self._best, False
        self._shown += 1
        return self._in_task_units(progress)._replace(
            restart=restart, searching=True, sound=None if rank[0] > BEYOND_CHANCE else False
        )

    def _last(self, rest: Rest) -> Step:
        problem, progress = self._problem, rest.progress
        sound, whole = is_sound(problem, progress.fit, rest.complete), progress.fit
        if whole.support.size > self._task.k:
            fit = refit(problem, self._cut(whole), 20, 1e-5, smooth=False)
            sound = sound and fit.residual <= max(1.1 * whole.residual, 1e-6)
            progress = survey(problem, fit)[0]
        if not sound and self._best is not None and self._best[0] > self._rank(progress.fit):
            progress = self._best[1]
        return self._in_task_units(progress)._replace(sound=sound)

    def _rank(self, fit: Fit) -> tuple[float, float]:
        """Fits that beat chance are compared by their evidence, and the others by their residual."""
        return max(evidence(self._problem, fit), 0), -fit.residual

    def _cut(self, fit: Fit) -> Fit:
        k = self._task.k
        return fit if fit.support.size <= k else keep(self._problem, fit, largest(abs2(fit.values), k))

    def _in_task_units(self, progress: Progress) -> Step:
        problem, (fit, mu, gradient_norm) = self._problem, progress
        unit = problem.unit
        z = scatter(fit.values * (problem.weights[fit.support] * unit), fit.support, problem.n)
        return Step(z, fit.u * unit, mu * unit, gradient_norm * unit)

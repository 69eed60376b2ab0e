"""Sweeps in the dashboard: many trials, on low-priority processes that all visitors share."""

import math
import os
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Generator, Hashable, Sequence
from contextlib import closing
from typing import Any

import joblib
import streamlit as st
from joblib.externals.loky import get_reusable_executor

from sprsf_core.experiments import engine, table
from sprsf_core.experiments.summary import tally
from sprsf_core.experiments.trials import Case, Outcome

from . import live
from .address import Page, plain
from .jobs import Job

MOST_TRIALS, MOST_ENTRIES = 20_000, 4_000_000
"""The dashboard's limits on a sweep: its trials in all, and m·n at any point."""

TRIAL_COUNTS = (1, 2, 5, 10, 20, 30, 50, 100, 200, 500, 1000)

_WORKERS = min(joblib.cpu_count(), 8)
_REMEMBERED = 4  # sweeps a visitor keeps, so that a nudged slider loses nothing
_SLOT = "sweep"  # a slot of its own lets a sweep run on while its visitor looks at another page


class Batch:
    """A plan and its trials so far. It can be stopped and continued."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self.cases = cases
        self.total = sum(case.trials for case in cases)
        self.tallies = tally(len(cases))
        self.outcomes: dict[tuple[int, int], Outcome] = {}
        self.job: Job[Batch] | None = None
        self._lock = threading.Lock()
        self._first: tuple[float, int] | None = None

    @property
    def nbytes(self) -> int:
        return 400 * len(self.outcomes)

    @property
    def running(self) -> bool:
        return self.job is not None and not self.job.ended.is_set()

    def start(self) -> None:
        self._first = None
        self.job = live.start(object(), self.work, "sweep", _SLOT, keep=False)

    def seconds_left(self) -> float | None:
        if self._first is None or len(self.outcomes) < self._first[1] + 10:
            return None
        since, had = self._first
        return (time.monotonic() - since) / (len(self.outcomes) - had) * (self.total - len(self.outcomes))

    def csv(self) -> str:
        return table.as_csv(self.cases, self.outcomes.copy().values())

    def work(self) -> Generator["Batch", Any, None]:
        workers = get_reusable_executor(
            _WORKERS, timeout=120, initializer=engine.serve_in_background, initargs=(os.getpid(),)
        )
        left = engine.batches(self.cases, lambda case, trial: (case, trial) in self.outcomes)
        with closing(engine.run_on(workers, left, lambda: 2 * _WORKERS)) as outcomes:
            for outcome in outcomes:
                with self._lock:  # a stopped job may still be handing in its last trial
                    if (outcome.case, outcome.trial) not in self.outcomes:
                        self.outcomes[outcome.case, outcome.trial] = outcome
                        self.tallies[outcome.case].add(outcome)
                self._first = self._first or (time.monotonic(), len(self.outcomes))
                yield self


def too_large(cases: Sequence[Case]) -> str:
    """Why the dashboard will not run these cases, or nothing."""
    trials = sum(case.trials for case in cases)
    entries = max(case.settings.scenario.m * case.settings.scenario.n for case in cases)
    if trials > MOST_TRIALS:
        return f"It has {trials:,} trials, and the limit is {MOST_TRIALS:,}."
    return (
        f"Its largest m·n is {entries:,}, and the limit is {MOST_ENTRIES:,}."
        if entries > MOST_ENTRIES
        else ""
    )


def refuse(reason: str, command: str) -> None:
    st.warning(f"**Too large for the dashboard.** {reason} Run it in a terminal:", icon=":material/terminal:")
    st.code(command, "bash", wrap_lines=True)


def stop_if_too_large(cases: Sequence[Case], command: str) -> None:
    if reason := too_large(cases):
        refuse(reason, command)
        st.stop()


def remembered(key: Hashable, cases: Sequence[Case]) -> Batch:
    """This visitor's batch for these settings: one from before, or an empty one."""
    batches: OrderedDict[Hashable, Batch] = st.session_state.setdefault("_batches", OrderedDict())
    batches[key] = batch = batches.pop(key, None) or Batch(cases)
    for other in [k for k, each in batches.items() if each is not batch and each.job is None]:
        del batches[other]
    for other in list(batches)[:-_REMEMBERED]:
        if not batches[other].running:
            del batches[other]
    return batch


def buttons(
    page: Page, batch: Batch, run_label: str, file_name: str, then: Callable[[], object] = lambda: None
) -> None:
    """Run, stop or continue, and the table."""
    if batch.running:
        st.button(
            "Stop", icon=":material/stop:", key="run", on_click=page.action(lambda: live.release(_SLOT))
        )
    else:
        done = len(batch.outcomes)
        label = "Continue" if 0 < done < batch.total else run_label

        def start() -> None:
            batch.start()
            then()

        st.button(
            label,
            "run",
            icon=":material/play_arrow:",
            type="primary",
            on_click=page.action(start),
            disabled=done == batch.total,
        )
    st.download_button(
        "Trials as CSV", batch.csv, file_name, "text/csv",
        icon=":material/download:", on_click="ignore", disabled=batch.job is None,
    )  # fmt: skip


def _roughly(seconds: float) -> str:
    return f"{math.ceil(seconds)} s" if seconds < 90 else f"{seconds / 60:.0f} min"


def progress(batch: Batch) -> None:
    job, done = batch.job, len(batch.outcomes)
    count = f"{done:,} of {batch.total:,} trials"
    if job is None:
        text = f"Not run yet: {batch.total:,} trials."
    elif job.state == "waiting":
        text = live.waiting(job)
    elif job.state == "running":
        left = batch.seconds_left()
        text = f"Running: {count}" + ("" if left is None else f", about {_roughly(left)} left")
    elif job.state == "failed":
        text = f":red[**Interrupted** at {count}: {plain(job.error)}]"
    else:
        text = f"Finished: {count}." if done == batch.total else f"Stopped at {count}. What is done is kept."
    if crashes := sum(each.crashes for each in batch.tallies):
        text += f" {crashes} raised an exception: see the CSV."
    st.progress(done / batch.total, text)

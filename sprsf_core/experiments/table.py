"""The per-trial CSV table."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .trials import Case, Outcome, trial_seed

_SETTINGS = (
    "case",
    "trial",
    "algorithm",
    "options",
    "n",
    "m",
    "k",
    "khat",
    "field",
    "snr",
    "nonzeros",
    "seed",
)
COLUMNS = _SETTINGS + Outcome._fields[2:]
HEADER = ",".join(COLUMNS) + "\n"
_PARSERS: tuple[Callable[[str], Any], ...] = (
    lambda text: bool(int(text)), str, float, float, int, int, int, int, float, str,
)  # fmt: skip


def line(case: Case, outcome: Outcome) -> str:
    """One row. It never holds a line break, so a row cut short by a crash is known by its missing end."""
    scenario, solver = case.settings.scenario, case.settings.solver
    row = (
        outcome.case, outcome.trial, solver.algorithm,
        ":".join(f"{name}={value}" for name, value in solver.changed.items()),
        scenario.n, scenario.m, scenario.k, case.settings.k_hat or "auto", scenario.field,
        "none" if scenario.snr_db is None else f"{scenario.snr_db:g}", scenario.nonzeros,
        trial_seed(scenario, outcome.trial), int(outcome.success), *outcome[3:],
    )  # fmt: skip
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(row)
    return text.getvalue()


def parse(text: str) -> Outcome:
    """The outcome in one row; ValueError if it is damaged."""
    try:
        row = next(csv.reader([text]))
    except csv.Error as error:
        raise ValueError(str(error)) from None
    values = [parser(cell) for parser, cell in zip(_PARSERS, row[len(_SETTINGS) :], strict=True)]
    return Outcome._make([int(row[0]), int(row[1]), *values])


def as_csv(cases: Sequence[Case], outcomes: Iterable[Outcome]) -> str:
    return HEADER + "".join(line(cases[outcome.case], outcome) for outcome in sorted(outcomes))

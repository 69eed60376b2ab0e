"""A problem with its settings and result, as flat variables in a .npz or .mat file.

Files that users have stored must open in every later release. A new variable that older releases can
ignore needs no new version; any other change does, and the reader then keeps understanding the old ones.
"""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..results import History, Result, Status
from .contents import Contents, printable, quoted
from .data import Data
from .limits import Budget
from .writers import bundle_bytes

FORMAT, VERSION = "sprsf-run", 1
RUN_FORMATS = ("npz", "mat")
_HISTORY = [field.name for field in fields(History)]
_NOT_OPTIONS = {"A", "q", "truth", "x0", "values", "kind"}  # other arguments of the functions that solve


def run_bytes(
    A: Any,
    q: ArrayLike,
    result: Result,
    format: str = "npz",
    *,
    truth: ArrayLike | None = None,
    settings: Mapping[str, Any] | None = None,
) -> bytes:
    """A saved run, which `load` opens again.

    Parameters
    ----------
    A, q
        The matrix or `CodedDiffraction` operator, and the magnitudes (never intensities) that were solved.
    format
        "npz" or "mat".
    settings
        Anything that JSON can hold. `k`, `algorithm`, `max_iter`, `tol`, `seed`, `constraint` and
        `options` (the algorithm's own, by name) become `Data.solver_arguments`.
    """
    checks.choice("format", format, RUN_FORMATS)
    if hasattr(A, "masks") and hasattr(A, "basis"):
        variables = {"masks": np.asarray(A.masks, complex), "basis": A.basis}
    else:
        variables = {"A": checks.numeric("A", A)}
        A = variables["A"]
    if len(A.shape) != 2:
        raise ValueError(f"A has shape {A.shape}: give a matrix or a CodedDiffraction operator.")
    m, n = A.shape
    variables["q"] = checks.vector("q", q, m, "one for each row of A")
    if truth is not None:
        variables["x"] = checks.vector("truth", truth, n, "one for each column of A")
    variables["x_hat"] = checks.vector("result.x", result.x, n, "one for each column of A")
    variables |= {f"history_{name}": getattr(result.history, name) for name in _HISTORY}
    budget = Budget()
    for name, value in variables.items():
        budget.claim(f"Saving {name}", np.shape(value), np.iscomplexobj(value))
    variables |= {
        "status": result.status,
        "algorithm": result.algorithm,
        "iterations": result.iterations,
        "seconds": result.seconds,
        "settings": _to_json(settings or {}),
        "format": FORMAT,
        "format_version": VERSION,
    }
    return bundle_bytes(variables, format)


def _to_json(settings: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        return dict(value) if isinstance(value, Mapping) else value.tolist()

    try:
        return json.dumps(dict(settings), default=plain)
    except (AttributeError, TypeError, ValueError):
        raise ValueError(
            f"settings={checks.shown(settings)} is not allowed: give a dict that JSON can hold."
        ) from None


def is_saved_run(contents: Contents) -> bool:
    """Whether the file says that it is one. A version from a later release is refused."""
    if contents.texts.get("format") != FORMAT:
        return False
    version = contents.arrays.get("format_version", np.zeros(0))
    if version.size != 1 or not version.item().real >= 1:
        raise ValueError(f"{contents.file}: the saved run has no valid format_version. Save it again.")
    if version.item().real > VERSION:
        raise ValueError(
            f"{contents.file} is a saved run of format version {version.item():g}, but this release reads "
            f"up to version {VERSION}. Upgrade sprsf to open it."
        )
    return True


def open_run(contents: Contents) -> Data:
    try:
        return _open(contents)
    except KeyError as error:
        problem = f"It has no variable {error}."
    except (ValueError, TypeError, RecursionError) as error:
        problem = printable(str(error), 400)
    raise ValueError(
        f"{contents.file}: the saved run is damaged or was edited. {problem} Save it again, or remove its "
        "variable 'format' to open it as plain arrays."
    )


def _open(contents: Contents) -> Data:
    arrays, texts = contents.arrays, contents.texts
    A, described = _operator(contents)
    m, n = A.shape
    q = checks.vector("q", arrays["q"], m, "one for each row of A")
    x = checks.vector("x", arrays["x"], n, "one for each column of A") if "x" in arrays else None
    estimate = checks.vector("x_hat", arrays["x_hat"], n, "one for each column of A")
    iterations = checks.integer("iterations", arrays["iterations"].item(), 0)
    columns = {name: arrays[f"history_{name}"].real.reshape(iterations + 1) for name in _HISTORY}
    columns["restart"] = columns["restart"] != 0
    status, algorithm = texts["status"], printable(texts["algorithm"], 60)
    checks.choice("status", status, get_args(Status))
    seconds = checks.number("seconds", arrays["seconds"].item(), 0)
    result = Result(estimate, cast(Status, status), iterations, seconds, algorithm, History(**columns))
    settings = json.loads(texts["settings"])
    options = (settings.get("options") or {}) if isinstance(settings, dict) else None
    if not isinstance(options, dict) or not all(o.isidentifier() and o not in _NOT_OPTIONS for o in options):
        raise ValueError("Its settings are not a table of names and values.")
    notes = (
        f"{contents.file} is a saved run of {quoted(algorithm)}, which ended as '{status}'.",
        described,
        f"Measurements: 'q' ({m} magnitudes).",
        "Truth: none." if x is None else f"Truth: 'x' ({n} values).",
    )
    return Data(A, q, x, notes, settings, result)


def _operator(contents: Contents) -> tuple[Any, str]:
    if "masks" not in contents.arrays:
        A: Array = contents.arrays["A"]
        if A.ndim != 2:
            raise ValueError(f"A has shape {A.shape}.")
        checks.finite("A", A)
        return np.ascontiguousarray(A), f"Matrix: 'A' ({A.shape[0]} × {A.shape[1]})."
    from ..imaging import CodedDiffraction  # PyWavelets loads slowly

    masks, basis = np.ascontiguousarray(contents.arrays["masks"]), contents.texts["basis"]
    size = " × ".join(map(str, masks.shape))
    return CodedDiffraction(
        masks, basis
    ), f"Operator: coded diffraction, masks {size}, basis {quoted(basis)}."

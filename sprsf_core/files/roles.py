"""Finding the matrix, the measurements and the truth among the variables, by shape and usual name."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .. import checks
from ..arrays import Array, norm
from .contents import Contents, quoted
from .data import NO_TRUTH, AmbiguousError, Data
from .variables import Variable, list_variables

_MOST_LISTED = 12


def find_roles(files: Sequence[Contents], names: Mapping[str, str]) -> Data:
    variables = list_variables(files)
    notes = _shortened([note for file in files for note in file.notes])

    def refuse(problem: str) -> ValueError:
        found = ", ".join(_shortened(list(map(str, variables)))) or "no arrays of numbers"
        return ValueError(" ".join([problem, f"Found: {found}.", *notes]))

    chosen: dict[str, Variable] = {}
    for role, name in names.items():
        if (role, name) == ("truth", NO_TRUTH):
            continue
        match = next((v for v in variables if v.label == name), None)
        if match is None:
            raise refuse(f"Nothing is called {quoted(name)}: give the name of the {role}.")
        if not (match.is_matrix if role == "matrix" else match.is_vector) or match in chosen.values():
            shape = "a two-dimensional array" if role == "matrix" else "a row or column of its own"
            raise refuse(f"{match} cannot be the {role}: choose {shape}.")
        chosen[role] = match
    vectors = [v for v in variables if v.is_vector and v.array.size and v not in chosen.values()]

    matrix = chosen.get("matrix") or _matrix(variables, vectors, chosen.get("measurements"))
    if matrix is None:
        raise refuse("There is no matrix: give a file with a two-dimensional array of numbers, such as A.")
    measured = chosen.get("measurements") or _measurements(vectors, matrix)
    if measured is None:
        raise refuse("There are no measurements: add a row or column q, with a value for each row of A.")
    A, q = _finite(matrix), _without_column_name(measured, matrix.array.shape, notes)
    if q.size not in A.shape:
        raise refuse(
            f"The measurements, {measured}, do not fit the matrix, {matrix}: give one for each of its rows."
        )
    if q.imag.any():
        raise ValueError(f"The measurements, {measured}, are complex: save their magnitudes, abs(q).")
    transposed = q.size != len(A)
    A = A.T if transposed else A

    own_files = set(range(len(files))) - {matrix.file, measured.file}
    true = chosen.get("truth")
    if "truth" not in names:
        true = _truth([v for v in vectors if v is not measured], A.shape[1], own_files)
        if unused := own_files - {true.file if true else None}:
            raise refuse(
                f"Nothing in {files[min(unused)].file} fits as measurements or as a truth of "
                f"{A.shape[1]} values: correct it or leave it out."
            )
    x = None if true is None else _without_column_name(true, A.shape[1:], notes)
    if x is not None and x.size != A.shape[1]:
        raise refuse(f"The truth, {true}, needs {A.shape[1]} values: one for each column of the matrix.")

    taken = [f"Matrix: {matrix}.", f"Measurements: {measured}.", f"Truth: {true or 'none'}."]
    if transposed:
        A, how = _choose_transpose(A, q.real, x)
        taken.append(f"The matrix was {how}, to have a row for each measurement.")
    if (negative := np.mean(q.real < 0)) > 0.3:
        taken.append(
            f"{negative:.0%} of the measurements are negative, which only very strong noise explains. "
            "If they are signed values or decibels, turn them into magnitudes first."
        )
    used = (matrix, measured, true)
    if others := [str(v) for v in variables if v not in used and v.label != v.where]:
        taken.append(f"Not used: {', '.join(_shortened(others))}.")
    # One memory layout, so that every format gives the same result to the last bit.
    return Data(np.ascontiguousarray(A), q.real.copy(), x, (*taken, *notes))


def _narrow(role: str, pool: Sequence[Variable], *preferences: Callable[[Variable], bool]) -> Variable | None:
    """Apply each preference that leaves something, and ask if several variables remain."""
    for prefer in preferences:
        pool = [v for v in pool if prefer(v)] or pool
    if len(pool) > 1:
        raise AmbiguousError(role, [v.label for v in pool] + [NO_TRUTH] * (role == "truth"))
    return pool[0] if pool else None


def _fits(vector: Variable, lengths: Sequence[int]) -> bool:
    return vector.array.size in lengths or (vector.zero_on_top and vector.array.size - 1 in lengths)


def _matrix(variables: list[Variable], vectors: list[Variable], measured: Variable | None) -> Variable | None:
    pool = [v for v in variables if v.is_matrix and v.array.size]
    partners = [measured] if measured else [v for v in vectors if v.usual_role == "measurements"] or vectors
    partners = list({(v.array.size, v.zero_on_top): v for v in partners}.values())
    first_file = min((v.file for v in pool if v.usual_role in ("matrix", None)), default=0)
    return _narrow(
        "matrix",
        pool,
        lambda v: v.file == first_file,
        lambda v: v.usual_role == "matrix",
        lambda v: any(_fits(partner, v.array.shape) for partner in partners),
    )


def _measurements(vectors: list[Variable], matrix: Variable) -> Variable | None:
    def could_be_magnitudes(v: Variable) -> bool:
        return not v.array.imag.any() and bool(np.mean(v.array.real > 0) > 0.5)

    def fits(v: Variable) -> bool:
        return _fits(v, matrix.array.shape)

    pool = [v for v in vectors if v.usual_role not in ("truth", "estimate")]
    pool = pool or [v for v in vectors if v.file != matrix.file]
    # A file given beside the matrix's own overrides it, unless it holds a signal.
    beside = [v for v in pool if v.file != matrix.file and (v.usual_role or could_be_magnitudes(v))]
    pool = beside or pool
    pool = [v for v in pool if v.usual_role == "measurements"] or pool
    if not any(map(fits, pool)):
        return max(pool, key=lambda v: v.array.size, default=None)
    if len({v.file for v in pool}) == len(pool):  # a file each: the shapes and then their order decide
        return min(filter(fits, pool), key=lambda v: (not could_be_magnitudes(v), v.file))
    return _narrow("measurements", pool, fits, lambda v: bool(v.usual_role) or could_be_magnitudes(v))


def _truth(vectors: list[Variable], n: int, own_files: set[int]) -> Variable | None:
    if own_files:
        pool = [v for v in vectors if v.file in own_files]
    else:
        pool = [v for v in vectors if v.usual_role in ("truth", None)]
    return _narrow("truth", [v for v in pool if _fits(v, (n,))], lambda v: v.usual_role == "truth")


def _finite(variable: Variable) -> Array:
    try:
        checks.finite("entry ", variable.array)
    except ValueError as error:
        raise ValueError(f"{variable.where}: counting from 0, {error}") from None
    return variable.array


def _without_column_name(vector: Variable, lengths: Sequence[int], notes: list[str]) -> Array:
    values = _finite(vector)
    if vector.zero_on_top and values.size not in lengths and values.size - 1 in lengths:
        notes.append(f"{vector.where}: took the 0 on the first line for a header.")
        return values[1:]
    return values


def _choose_transpose(A: Array, values: Array, x: Array | None) -> tuple[Array, str]:
    """Aᵀ and Aᴴ explain the same magnitudes, by x and by its conjugate. Only a truth tells them apart."""
    if A.dtype.kind != "c":
        return A, "transposed"
    if x is None:
        return A, "transposed without conjugating (if it was stored as Aᴴ, conjugate the estimate)"
    with np.errstate(all="ignore"):
        plain, conjugated = (u @ values / (norm(u) or 1) for u in (np.abs(A @ x), np.abs(A @ x.conj())))
    if conjugated > plain:
        return A.conj(), "transposed and conjugated (which agrees with the truth)"
    return A, "transposed"


def _shortened(items: list[str]) -> list[str]:
    extra = len(items) - _MOST_LISTED
    return items if extra <= 0 else [*items[:_MOST_LISTED], f"and {extra} more"]

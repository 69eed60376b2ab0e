"""Reading problems from users' files, and writing results. Nothing here writes to the disk."""

from collections.abc import Mapping
from dataclasses import replace

from .. import checks
from .contents import printable
from .data import NO_TRUTH, ROLES, AmbiguousError, Data
from .limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, Budget
from .roles import find_roles
from .saved_runs import RUN_FORMATS, is_saved_run, open_run, run_bytes
from .sources import Source, read
from .writers import ESTIMATE_FORMATS, estimate_bytes, history_csv

__all__ = [
    "ESTIMATE_FORMATS",
    "MAX_FILE_BYTES",
    "MAX_UNPACKED_BYTES",
    "NO_TRUTH",
    "RUN_FORMATS",
    "AmbiguousError",
    "Data",
    "estimate_bytes",
    "history_csv",
    "load",
    "printable",
    "run_bytes",
]


def load(*sources: Source, names: Mapping[str, str] | None = None) -> Data:
    """Read a problem from a bundle or a saved run, or from files of matrix, measurements and truth.

    Parameters
    ----------
    *sources
        One to three files, each a path or a pair (name, bytes). The content decides the format.
    names
        Which variable is the "matrix", the "measurements" or the "truth" (`NO_TRUTH` for none).

    Raises
    ------
    AmbiguousError
        If several variables could play a role. It carries the `role` and the `candidates` for `names`.
    ValueError
        For a file that is missing, damaged, too large or without a problem in it.
    """
    if not 1 <= len(sources) <= len(ROLES):
        raise ValueError(
            f"{len(sources)} files were given: give one bundle, or a matrix, its measurements and "
            "perhaps a truth."
        )
    names = dict(names or {})
    for role, name in names.items():
        checks.choice("role", role, ROLES)
        if not isinstance(name, str):
            raise ValueError(f"names[{role!r}]={checks.shown(name)} is not allowed: give a variable's name.")
    budget = Budget()
    files = [read(source, budget) for source in sources]
    if [is_saved_run(file) for file in files] == [True]:
        if not names:
            return open_run(files[0])
        if names == {"truth": NO_TRUTH}:
            run = open_run(files[0])
            return replace(run, truth=None, notes=(*run.notes[:-1], "Truth: none."))
    return find_roles(files, names)

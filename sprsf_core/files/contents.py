"""What the readers hand on, whatever the format."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse

from ..arrays import Array

UNNAMED = ""  # the one array of a .npy or text file


@dataclass
class Contents:
    """One file's variables. A field of a struct is called `struct.field`.

    Attributes
    ----------
    file
        The file's name, safe to print.
    arrays, texts
        Numbers, in double precision, and strings.
    notes
        What the reader left out or assumed.
    header
        The column names of a text table, if it has them.
    zero_on_top
        Whether a one-column table starts with a bare 0, which is either a value or pandas' column name.
    """

    file: str
    arrays: dict[str, Array] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    zero_on_top: bool = False

    def add(self, name: str, array: Array) -> None:
        self.arrays[name] = array.astype(complex if array.dtype.kind == "c" else float, copy=False)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.file}: {text}")

    def skip(self, name: str, why: str) -> None:
        self.note(f"left out {quoted(name)}, which {why}.")


def printable(text: str, most: int = 200) -> str:
    """`text` on one line of bounded length, with control and direction characters spelled out."""
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[-most // 2 :]}"
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(name: str) -> str:
    return f"'{printable(name, 60)}'" if name else "the array"


def from_sparse_columns(shape: tuple[int, int], values: Array, rows: Array, starts: Array) -> Array:
    """The dense form of a matrix in compressed sparse columns, whose size has been claimed."""
    starts = starts.ravel().astype(np.int64)
    if (np.diff(starts) < 0).any():
        raise ValueError("column starts out of order")
    stored = starts[-1]
    matrix = scipy.sparse.csc_array(
        (values.ravel()[:stored], rows.ravel()[:stored].astype(np.int64), starts), shape=shape
    )
    matrix.check_format(full_check=True)  # `toarray` writes wherever the indices point
    return matrix.toarray()

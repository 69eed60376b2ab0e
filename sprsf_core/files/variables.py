"""The arrays of several files as one list, each with a label and the role that its name suggests."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .contents import UNNAMED, Contents, printable

_USUAL = {
    "matrix": "a matrix",
    "measurements": "q y b b0 measurements magnitude magnitudes amplitude amplitudes intensity intensities",
    "truth": "x xt xtrue x_true truth",
    "estimate": "x_hat xhat",
}
_ROLE_OF = {name: role for role, names in _USUAL.items() for name in names.split()}
_MOST_NAMED_COLUMNS = 8  # a wider table is a matrix, whatever its header says


@dataclass(frozen=True, eq=False)
class Variable:
    """`label` is what the user calls it, `where` describes it, and `file` counts from 0."""

    label: str
    where: str
    file: int
    array: Array
    usual_role: str | None
    zero_on_top: bool = False

    @property
    def is_vector(self) -> bool:
        return self.array.ndim == 1

    @property
    def is_matrix(self) -> bool:
        return self.array.ndim == 2

    def __str__(self) -> str:
        size = " × ".join(map(str, self.array.shape)) + (" values" if self.is_vector else "")
        return f"{self.where} ({size or 'one value'})"


def list_variables(files: Sequence[Contents]) -> list[Variable]:
    """Labels are unique: a name that occurs twice gets its file in front, and then a number."""
    found = [v for place, file in enumerate(files) for v in _variables(file, place, len(files) == 1)]
    uses = Counter(v.label for v in found)
    found = [
        replace(v, label=f"{files[v.file].file}:{v.label}") if uses[v.label] > 1 and v.label != v.where else v
        for v in found
    ]
    uses = Counter(v.label for v in found)
    return [replace(v, label=f"{v.label}#{i}") if uses[v.label] > 1 else v for i, v in enumerate(found, 1)]


def _variables(contents: Contents, place: int, alone: bool) -> Iterator[Variable]:
    file = contents.file
    for name, array in contents.arrays.items():
        if name != UNNAMED:
            label, role = printable(name, 60), _ROLE_OF.get(name.rpartition(".")[2].lower())
            yield Variable(label, f"'{label}' in {file}", place, array.squeeze(), role)
        elif len(contents.header) > 1:
            yield from _table(contents, place, alone)
        else:
            role = _ROLE_OF.get("".join(contents.header).lower()) or _role_of_file(file)
            yield Variable(file, file, place, array.squeeze(), role, contents.zero_on_top)


def _table(contents: Contents, place: int, alone: bool) -> Iterator[Variable]:
    """A table with a header: a matrix, a complex vector in two parts, or columns to choose from."""
    file, table, names = contents.file, contents.arrays[UNNAMED], contents.header
    roles = [_ROLE_OF.get(name.lower()) for name in names]

    def column(j: int) -> Variable:
        label = printable(names[j], 60)
        return Variable(label, f"column '{label}' of {file}", place, table[:, j], roles[j])

    if [name.lower()[:2] for name in names] == ["re", "im"] and table.dtype.kind != "c":
        vector = np.ascontiguousarray(table).view(complex).ravel()
        yield Variable(file, file, place, vector, _role_of_file(file))
    elif alone and roles.count("measurements") == 1 and "measurements" in (roles[0], roles[-1]):
        j = roles.index("measurements")
        yield column(j)
        rest = table[:, :-1] if j else table[:, 1:]
        yield Variable(file, f"the other columns of {file}", place, rest, "matrix")
    else:
        yield Variable(file, file, place, table.squeeze(), _role_of_file(file))
        if len(names) <= _MOST_NAMED_COLUMNS and len(table) > 1 and place > 0:
            yield from map(column, range(len(names)))


def _role_of_file(file: str) -> str | None:
    """The role in a name such as `run3_q.csv`."""
    stem = re.split(r"[/\\]", file)[-1].rpartition(".")[0].lower()
    return _ROLE_OF.get(stem) or _ROLE_OF.get(re.split(r"[-_. ]", stem)[-1])

"""Reading .npy and .npz. Each header is checked first, and Python objects are never unpickled."""

import math
import zipfile
from typing import IO

from numpy.lib import format as npy

from .contents import UNNAMED, Contents, from_sparse_columns, quoted
from .limits import Budget, Refusal

_MOST_HEADER_BYTES = 10_000  # NumPy's own bound, which it applies only after reading the header


def read_npy(stream: IO[bytes], contents: Contents, budget: Budget, name: str = UNNAMED) -> None:
    budget.count_variable()
    old = npy.read_magic(stream) == (1, 0)
    if int.from_bytes(stream.read(2 if old else 4), "little") > _MOST_HEADER_BYTES:
        raise ValueError("oversized header")
    stream.seek(npy.MAGIC_LEN)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    is_text = dtype.kind in "US" and math.prod(shape) == 1
    if dtype.hasobject:
        contents.skip(name, "holds pickled Python objects (they are never loaded: save plain numbers)")
        return
    if is_text:
        budget.claim_bytes(quoted(name), dtype.itemsize)
    elif dtype.kind in "biufc":
        budget.claim(quoted(name), shape, dtype.kind == "c")
    else:
        contents.skip(name, "is not an array of plain numbers")
        return
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    if stream.read(1):  # reaching the end also makes a zip member verify its checksum
        raise Refusal(
            f"more data follows {quoted(name)}, so the file is damaged or holds several arrays in a row. "
            "Save them with numpy.savez."
        )
    if is_text:
        text = array.item()
        contents.texts[name] = text.decode("latin-1") if isinstance(text, bytes) else text
    else:
        contents.add(name, array)


def read_npz(stream: IO[bytes], contents: Contents, budget: Budget) -> None:
    with zipfile.ZipFile(stream) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise Refusal(
                "it is a spreadsheet or a zip archive without NumPy arrays. Save each sheet as CSV, or "
                "unpack the archive."
            )
        Budget().claim_bytes("its members", sum(member.file_size for member in members))
        for member in members:
            # The other methods unpack a whole block at once, however large it turns out to be.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
                raise Refusal("it is encrypted or packed in an unusual way. Save it with numpy.savez.")
            with archive.open(member) as packed:
                read_npy(packed, contents, budget, member.filename.removesuffix(".npy"))
    if {"data", "shape"} <= contents.arrays.keys() and "format" in contents.texts:
        _densify(contents, budget)


def _densify(contents: Contents, budget: Budget) -> None:
    """Replace the parts that `scipy.sparse.save_npz` wrote by the matrix."""
    layout, parts = contents.texts["format"], contents.arrays
    if layout not in ("csr", "csc"):
        raise Refusal(f"it is a sparse matrix in {quoted(layout)} form. Save A.tocsr() instead.")
    m, n = map(int, parts["shape"])
    budget.claim("the sparse matrix", (m, n), parts["data"].dtype.kind == "c")
    shape = (m, n) if layout == "csc" else (n, m)
    dense = from_sparse_columns(shape, parts["data"], parts["indices"], parts["indptr"])
    contents.arrays = {UNNAMED: dense if layout == "csc" else dense.T}

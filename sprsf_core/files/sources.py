"""Opening a path or an upload, and handing it to the reader that its first bytes call for."""

import io
import os
import stat
from collections.abc import Callable
from typing import IO

import numpy as np

from .. import checks
from .contents import Contents, printable
from .limits import MAX_FILE_BYTES, Budget, Refusal, mebibytes
from .mat5 import HEADER_BYTES, read_mat5
from .numpy_files import read_npy, read_npz
from .text import read_text

Source = str | os.PathLike[str] | tuple[str, bytes]
"""A path, or an upload as (name, bytes)."""

_HDF5 = b"\x89HDF\r\n\x1a\n"


def read(source: Source, budget: Budget) -> Contents:
    name, stream = _open(source)
    contents = Contents(name)
    with stream:
        try:
            size = stream.seek(0, io.SEEK_END)
            if size > MAX_FILE_BYTES:
                raise Refusal(
                    f"its size of {mebibytes(size)} is above the limit of {mebibytes(MAX_FILE_BYTES)}. Save "
                    "only what is needed, as .npz or .mat, or pass the arrays to sprsf_core.solve in Python."
                )
            with np.errstate(all="ignore"):  # what overflows is infinite, and is refused if it is used
                _reader(stream)(stream, contents, budget)
        except Refusal as refusal:
            raise ValueError(f"{name}: {refusal}") from None
        except Exception as error:  # on damaged bytes, the libraries raise exceptions of every kind
            problem = "too large for the free memory" if isinstance(error, MemoryError) else "damaged"
            raise ValueError(f"{name}: the file is {problem} or cut short. Save or copy it again.") from error
    return contents


def _open(source: Source) -> tuple[str, IO[bytes]]:
    match source:
        case (str(name), bytes() | bytearray() | memoryview() as data):
            return printable(name) or "the upload", io.BytesIO(data)
        case str() | os.PathLike():
            name = printable(os.fspath(source))
            try:
                if not stat.S_ISREG(os.stat(source).st_mode):
                    raise ValueError(f"{name} is a folder, a pipe or a device: give an ordinary file.")
                return name, open(source, "rb")
            except OSError as error:
                raise ValueError(f"{name} cannot be opened: {error.strerror}. Check the path.") from None
    raise ValueError(f"source={checks.shown(source)} is not allowed: give a path or a pair (name, bytes).")


def _reader(stream: IO[bytes]) -> Callable[[IO[bytes], Contents, Budget], None]:
    stream.seek(0)
    head = stream.read(520)
    stream.seek(0)
    if head.startswith(b"\x93NUMPY"):
        return read_npy
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_npz
    if head.startswith((_HDF5, b"MATLAB 7.3 MAT-file")) or head[512:] == _HDF5:
        from .mat73 import read_mat73  # h5py loads slowly

        return read_mat73
    if head[HEADER_BYTES - 4 : HEADER_BYTES] in (b"\0\1IM", b"\1\0MI"):
        return read_mat5
    if head.startswith(b"MATLAB 5.0 MAT-file"):
        raise EOFError
    return read_text

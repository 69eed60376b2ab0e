"""Reading MATLAB's v7.3 files, which are HDF5. Nothing outside the file is ever opened."""

import math
import re
import struct
import zlib
from typing import IO, Any

import h5py
import numpy as np

from ..arrays import Array
from .contents import Contents, from_sparse_columns, quoted
from .limits import MAX_NESTING, MAX_UNPACKED_BYTES, Budget, Refusal

_NUMERIC = {"", "double", "single", "logical"} | {f"{u}int{b}" for u in ("", "u") for b in (8, 16, 32, 64)}
_PARTS = np.dtype([("real", float), ("imag", float)])
_DEFLATE = h5py.h5z.FILTER_DEFLATE
_FILTERS = [h5py.h5z.FILTER_SHUFFLE, _DEFLATE, h5py.h5z.FILTER_FLETCHER32]
_MOST_INFLATION = 1032  # of the deflate format
_HEAP = re.compile(rb"HEAP\0{4}(.{24})", re.DOTALL)  # then its size, first free block and address
_BLOCK, _MOST_FREE_BLOCKS = 2**20, 100_000


def read_mat73(stream: IO[bytes], contents: Contents, budget: Budget) -> None:
    from_matlab = stream.read(6) == b"MATLAB"
    _check_heaps(stream)
    with h5py.File(stream, "r") as file:
        _group(file, (), contents, budget)
    if from_matlab:  # it stores columns first, which HDF5 shows as the axes reversed
        contents.arrays = {name: array.T for name, array in contents.arrays.items()}


def _check_heaps(stream: IO[bytes]) -> None:
    """If damage makes a list of free blocks into a loop, HDF5 follows it until memory runs out."""
    stream.seek(0)
    base = 0 if stream.read(4) == b"\x89HDF" else 512
    end, steps = stream.seek(0, 2), 0
    for start in range(0, end, _BLOCK):
        stream.seek(start)
        for heap in _HEAP.finditer(stream.read(_BLOCK + 31)):
            size, free, address = struct.unpack("<3Q", heap[1])
            while free != 1 and free < size and base + address + free < end:  # 1 ends the list
                if (steps := steps + 1) > _MOST_FREE_BLOCKS:
                    raise ValueError("a list of free blocks does not end")
                stream.seek(base + address + free)
                free = int.from_bytes(stream.read(8), "little")


def _group(group: h5py.Group, path: tuple[str, ...], contents: Contents, budget: Budget) -> None:
    for key in group:
        budget.count_variable()
        if key.startswith("#"):  # MATLAB's own store for cells and objects
            continue
        name = ".".join((*path, key))
        item = _member(group, key)
        if item is None:
            contents.skip(name, "is a link (links are never followed: save the numbers themselves)")
            continue
        kind = (_attribute(item, "MATLAB_class") or b"").decode()
        if isinstance(item, h5py.Group) and "MATLAB_sparse" in item.attrs:
            contents.add(name, _sparse(item, name, budget).T)
        elif isinstance(item, h5py.Group) and len(path) < MAX_NESTING:
            _group(item, (*path, key), contents, budget)
        elif not _holds_numbers(item) or (kind != "char" and kind not in _NUMERIC):
            contents.skip(name, "is not an array of plain numbers")
        elif kind == "char":
            codes = _numbers(item, name, budget).astype("<u2")
            contents.texts[name] = codes.tobytes().decode("utf-16-le", "replace")
        else:
            contents.add(name, _numbers(item, name, budget))


def _member(group: h5py.Group, key: str) -> Any:
    return group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None


def _attribute(item: Any, key: str) -> Any:
    """Only one of fixed size, as MATLAB's are: HDF5 can loop for ever on a damaged heap of the others."""
    if key in item.attrs and item.attrs.get_id(key).dtype.kind in "Siu":
        return np.asarray(item.attrs[key]).item()
    return None


def _holds_numbers(item: Any) -> bool:
    if not isinstance(item, h5py.Dataset) or "MATLAB_empty" in item.attrs:
        return False
    return item.dtype.kind in "biufc" or item.dtype.names == _PARTS.names


def _numbers(dataset: h5py.Dataset, name: str, budget: Budget) -> Array:
    if dataset.is_virtual or dataset.external:
        raise Refusal(
            f"{quoted(name)} keeps its numbers in other files, which are never opened. "
            "Save the numbers themselves."
        )
    shape, in_parts = dataset.shape or (), dataset.dtype.names is not None
    is_complex = in_parts or dataset.dtype.kind == "c"
    budget.claim(quoted(name), shape[::-1], is_complex)
    if dataset.chunks:
        _check_chunks(dataset, name)
    if dataset.dtype.kind == "b":
        return np.asarray(dataset[()], float)
    array = np.zeros(shape, complex if is_complex else float)
    if array.size and dataset.shape is not None:
        dataset.read_direct(array.view(_PARTS) if in_parts else array)
    return array


def _check_chunks(dataset: h5py.Dataset, name: str) -> None:
    """HDF5 unpacks a whole chunk at a time, and inflates it to its end whatever size it should have."""
    size = math.prod(dataset.chunks) * dataset.dtype.itemsize
    count = math.prod(-(-side // step) for side, step in zip(dataset.shape, dataset.chunks, strict=True))
    # It also keeps some kilobytes of bookkeeping for each chunk that one read touches.
    Budget().claim_bytes(f"the chunks of {quoted(name)}", max(count * 4096, count * size // 4, size))
    settings = dataset.id.get_create_plist()
    filters = [settings.get_filter(i)[0] for i in range(settings.get_nfilters())]
    if filters != [known for known in _FILTERS if known in filters]:
        raise Refusal(f"{quoted(name)} is packed in a way that MATLAB does not use. Save it with gzip.")

    def check(chunk: Any) -> None:
        if chunk.size > 2 * size + 1024:
            raise ValueError("a chunk is larger than declared")
        if _DEFLATE in filters and chunk.size * _MOST_INFLATION > MAX_UNPACKED_BYTES:
            skipped, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
            if not skipped and len(zlib.decompressobj().decompress(packed, size + 1)) > size:
                raise ValueError("a chunk is larger than declared")

    if filters:
        dataset.id.chunk_iter(check)


def _sparse(group: h5py.Group, name: str, budget: Budget) -> Array:
    values, rows, starts = (
        _numbers(_member(group, key), name, budget) if key in list(group) else np.zeros(0)
        for key in ("data", "ir", "jc")
    )
    shape = (int(_attribute(group, "MATLAB_sparse")), starts.size - 1)
    budget.claim(quoted(name), shape, values.dtype.kind == "c")
    return from_sparse_columns(shape, values, rows, starts)

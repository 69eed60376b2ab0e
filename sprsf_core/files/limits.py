"""How much may be read. Every reader claims its memory here before it allocates it."""

import math
from collections.abc import Sequence

MAX_FILE_BYTES = 2**30
"""The largest file that is opened."""

MAX_UNPACKED_BYTES = 2**29
"""The most that the files of one problem may hold, at 8 bytes a real number and 16 a complex one."""

MAX_VARIABLES = 2000
MAX_NESTING = 4  # structs within structs
MAX_LINES = 2**22
MAX_LINE_CHARACTERS = 2**25


class Refusal(ValueError):
    """A reader's own account of what is wrong, as opposed to a library's failure on damaged bytes."""


def mebibytes(count: int) -> str:
    return f"{-(-count // 2**20):,} MiB"


class Budget:
    """What is left of the limits while the files of one problem are read."""

    def __init__(self) -> None:
        self._bytes = 0
        self._variables = 0

    def claim_bytes(self, what: str, count: int) -> None:
        if count < 0:
            raise ValueError("negative size")
        self._bytes += count
        if self._bytes > MAX_UNPACKED_BYTES:
            raise Refusal(
                f"{what} would bring the unpacked size to {mebibytes(self._bytes)}, above the limit of "
                f"{mebibytes(MAX_UNPACKED_BYTES)}. Save only the variables that are needed, or pass a "
                "larger matrix to sprsf_core.solve in Python."
            )

    def claim(self, what: str, shape: Sequence[int], is_complex: bool = False) -> None:
        """Claim an array of this shape in double precision."""
        if min(shape, default=0) < 0:
            raise ValueError("negative size")
        size = " × ".join(map(str, shape[:4]))
        self.claim_bytes(f"{what} ({size})", math.prod(map(int, shape)) * (16 if is_complex else 8))

    def count_variable(self) -> None:
        self._variables += 1
        if self._variables > MAX_VARIABLES:
            raise Refusal(
                f"it holds more than the limit of {MAX_VARIABLES} variables. Save only those that are needed."
            )

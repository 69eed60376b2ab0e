"""Where the numbers of a text table start, and how they are written, judged from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .cells import Dialect, complaint, find_dialect, is_missing, is_number, is_word, to_numbers
from .contents import quoted
from .limits import Refusal

Line = tuple[int, str]
Row = tuple[int, list[str]]

_SAMPLE_CELLS = 40
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Layout:
    """Rows have `width` cells, of which the first `margin` are empty and the next may be a label."""

    dialect: Dialect
    titles: int
    header: list[str]
    width: int
    margin: int
    labelled: bool
    decimal_comma: bool

    @property
    def first_column(self) -> int:
        return self.margin + self.labelled


def find_layout(sample: Sequence[Line]) -> Layout:
    dialect = find_dialect([line for _, line in sample])
    widths, rows = [], []
    for number, line in sample:
        cells = dialect.split(line)
        widths.append(len(cells))
        rows.append((number, cells[:_SAMPLE_CELLS]))
    with_numbers = [w for w, (_, cells) in zip(widths, rows, strict=True) if any(map(is_number, cells))]
    if not with_numbers:
        number, cells = rows[min(1, len(rows) - 1)]
        raise Refusal(f"no numbers were found. Line {number}, column 1: {complaint(cells[0], False)}")
    counts = Counter(with_numbers)
    width = max(counts, key=lambda w: (counts[w], w))
    titles = next((i for i, row in enumerate(rows) if not _is_title(row[1], widths[i], width)), None)
    if titles is None:
        raise Refusal(f"line {rows[0][0]} and those below it are text. Give a table of numbers.")
    body = rows[titles:]
    margin = min(next((i for i, cell in enumerate(cells) if cell), 0) for _, cells in body)
    margin = min(margin, width - 1)
    labelled = width > margin + 1 and all(is_word(cells[margin]) for _, cells in body if cells[margin:])
    header = dialect.split(sample[titles - 1][1]) if titles else []
    if len(header) == width - 1 and (labelled or _counts_up(_column(body, margin))):
        header.insert(0, "")  # R and pandas give the index no name
    written = sample[titles][1].count(dialect.delimiter) + 1 if dialect.delimiter else width
    if width < len(header) <= written and (width > 1 or _counts_up(_column(body, 0))):
        width = len(header)  # a named column without values is a fault, unlike a separator at a line's end
    return Layout(
        dialect, titles, header if len(header) == width else [], width, margin, labelled,
        _has_decimal_commas(body, margin + labelled, dialect),
    )  # fmt: skip


def _is_title(cells: list[str], count: int, width: int) -> bool:
    """Whether a line above the numbers is a title or a header, and not a first row with a fault in it."""
    numbers, words = [cell for cell in cells if is_number(cell)], sum(map(is_word, cells))
    if not numbers:
        return words > 0 or not any(is_missing(cell) or re.search(r"\d", cell) for cell in cells)
    if count != width and words:
        return words > 1 or len(numbers) < max(width / 2, 3)
    numbered = all(map(str.isdecimal, numbers)) and _counts_up(numbers) and numbers[0] in ("0", "1")
    if numbered and len(numbers) > 2:
        return count == width - 1 or words > 0 or (not cells[0] and cells[1] == numbers[0] == "0")
    return (width == 2 and cells in (["", "0"], ["0"])) or words > len(numbers)


def _column(rows: Sequence[Row], place: int) -> list[str]:
    return [cells[place] if cells[place:] else "" for _, cells in rows]


def _counts_up(cells: Sequence[str]) -> bool:
    numbers = to_numbers(cells, False)
    return numbers is not None and bool((np.diff(numbers) == 1).all())


def _has_decimal_commas(body: Sequence[Row], first: int, dialect: Dialect) -> bool:
    cells = [(n, j, cell) for n, row in body for j, cell in enumerate(row[first:], first + 1)]
    commas = [place for place in cells if "," in place[2]]
    if len(commas) <= sum("." in cell for _, _, cell in cells):
        return False
    if dialect.delimiter != ";" and all(_THOUSANDS.fullmatch(cell) for _, _, cell in commas):
        number, column, cell = commas[0]
        raise Refusal(
            f"line {number}, column {column}: the comma in {quoted(cell)} could be a decimal mark or a "
            "thousands separator. Save the numbers with decimal points and no thousands separators."
        )
    return True

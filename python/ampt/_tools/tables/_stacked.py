"""The header of several lines that pandas writes after `pivot` or `unstack`.

,,obs,fcst,fcst
member,,,0,1
station,start,,,
"""

from collections.abc import Iterator, Sequence

from ampt._tools.tables._text import SEPARATORS, split_cells

_MOST_LINES = 4


def stacked_headers(lines: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
    """The last line's number, the separator, and names like station, start, obs, fcst_0."""
    for separator in SEPARATORS:
        rows = [split_cells(line, separator) for line in lines[:_MOST_LINES]]
        for count in range(2, len(rows)):
            levels, last = rows[:count], rows[count]
            index = [name for name in last if name]
            size = len(index)
            if (
                0 < size < len(last)
                and last[:size] == index
                and all(len(row) == len(last) and not any(row[1:size]) for row in levels)
            ):
                columns = zip(*(row[size:] for row in levels), strict=True)
                yield count + 1, separator, index + ["_".join(filter(None, c)) for c in columns]

"""Find the header, the layout and the rows of a text table.

Each line that could be the header is tried in each layout. A reading stands only if the rows
under it hold numbers in the wanted columns.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from rbfield.tables import delimited
from rbfield.tables.aligned import Aligned, split_heading
from rbfield.tables.headings import name_columns
from rbfield.tables.lines import are_units, footer_start, is_blank, is_comment, is_rule, uncommented
from rbfield.tables.numbers import is_missing, looks_like_coordinate
from rbfield.tables.table import Table

MOST_ROWS = 1_000_000

# The columns that must hold numbers under these headings; none if it is not the header.
Wanted = Callable[[list[str]], list[int]]

_DELIMITERS = ",;\t|"
_LINES_BEFORE_HEADER, _COMMENTS_BEFORE_HEADER = 100, 5000
_LONGEST_ALIGNED = 5000
_SAMPLE = 60
_TOTALS = ("total", "totals", "grand total", "sum", "average", "mean")


def find_table(lines: list[str], wanted: Wanted, totals: bool = False) -> Table | None:
    """The table under the first header that fits, or None if no line names the columns.

    With `totals`, a last row of them is the caller's to leave out.
    """
    failure: Callable[[], Table] | None = None
    # Spaces come last, since a title may well hold the words x and y.
    for delimiters in (_DELIMITERS, " "):
        for at, delimiter in itertools.product(_possible_headers(lines), delimiters):
            text = [uncommented(lines[at]), *lines[at + 1 : at + 4]]
            header, height = delimited.fields(text, delimiter)
            if not wanted(header) and not (delimiter == " " and _names_in(text[0], wanted)):
                continue
            if delimiter == " " and _header_follows(lines[at + 1 : at + 6], wanted):
                continue
            for first, body in _bodies(lines, at, height, delimiter, wanted):
                if delimiter == " ":
                    table = _spaced(text[0], header, body, first, wanted)
                else:
                    table = _delimited(header, body, first, delimiter, wanted)
                if table is not None:
                    return _finished(table, totals)
                if failure is None and wanted(header):
                    failure = _strictly(header, body, first, delimiter, wanted)
    # The first reading says best what is wrong: here, or when its cells are read.
    if failure is None:
        return None
    table = _finished(failure(), totals)
    if table.delimiter == " " and _fits(table, wanted):
        raise ValueError("spaces part the fields and stand in them too: save the table as CSV")
    return table


def _strictly(
    header: list[str], body: list[str], first: int, delimiter: str, wanted: Wanted
) -> Callable[[], Table]:
    def read() -> Table:
        end = footer_start(body, delimiter)
        start = _after_units(header, body, delimiter, wanted)
        table = delimited.read_rows(header, body[start:end], first + start, delimiter)
        return replace(table, footer=sum(not is_blank(line) for line in body[end:]))

    return read


def _names_in(line: str, wanted: Wanted) -> bool:
    """Whether some runs of words in the line, taken as headings, are the wanted ones."""
    words = line.split()[:200]
    return any(
        wanted([" ".join(words[i : i + size]) for size in sizes for i in range(len(words))])
        for sizes in ((1,), (1, 2, 3))
    )


def _header_follows(lines: list[str], wanted: Wanted) -> bool:
    """Whether another line names the columns before any holds numbers: this one is a title."""
    before = itertools.takewhile(lambda line: _numbers_in(line) < 2, lines)
    return any(_names_in(line, wanted) for line in before)


def _possible_headers(lines: list[str]) -> Iterator[int]:
    others = 0
    for at, line in enumerate(lines[:_COMMENTS_BEFORE_HEADER]):
        others += not is_comment(line)
        if others > _LINES_BEFORE_HEADER:
            return
        yield at


def _bodies(
    lines: list[str], at: int, height: int, delimiter: str, wanted: Wanted
) -> Iterator[tuple[int, list[str]]]:
    """The lines that may be the rows of a header, with the number of the first."""
    after = lines[at + height :]
    if is_comment(lines[at]):
        comments = [uncommented(line) for line in itertools.takewhile(is_comment, after)]
        inside = list(itertools.takewhile(_may_be_a_row, comments))
        rest = after[len(comments) :]
        # Rows that run straight on from the comments are the table, less some struck out.
        if any(_numbers_in(line) >= 2 for line in inside) and not (
            len(inside) == len(comments) and rest and _alike(inside[-1], rest[0], delimiter)
        ):
            if any(
                _numbers_in(line) >= 2 and _alike(inside[-1], line, delimiter)
                for line in comments[len(inside) :]
            ):
                inside = comments[
                    : 1
                    + max(
                        i for i, line in enumerate(comments) if _alike(inside[-1], line, delimiter)
                    )
                ]
            yield at + height + 1, inside
            return
        after = ["\n"] * len(comments) + rest
    yield at + height + 1, after


def _numbers_in(line: str) -> int:
    words = line.translate(dict.fromkeys(map(ord, _DELIMITERS), " ")).split()
    return sum(map(looks_like_coordinate, words))


def _may_be_a_row(line: str) -> bool:
    return is_rule(line) or (not is_blank(line) and _numbers_in(line.replace(":", " ")) >= 1)


def _alike(first: str, second: str, delimiter: str) -> bool:
    """Whether two lines have numbers in the same leading fields."""
    one, other = (
        [
            looks_like_coordinate(cell) and cell[-1] != ","
            for cell in delimited.fields([line], delimiter)[0]
        ]
        for line in (first, second)
    )
    return sum(one) >= 2 and sum(one) == sum(other) and (delimiter == " " or one == other)


def _after_units(header: list[str], body: list[str], delimiter: str, wanted: Wanted) -> int:
    """How many lines under the header hold rules, units or formats."""
    columns = wanted(header)
    for at, line in enumerate(body[:6]):
        row = delimited.fields([line], delimiter)[0]
        cells = [row[i] for i in columns if i < len(row)]
        if not (is_blank(line) or is_rule(line) or (cells and are_units(cells))):
            return at
    return 0


def _fits(table: Table | None, wanted: Wanted) -> bool:
    """Whether most of the first rows hold numbers where they should, gaps aside."""
    columns = wanted(table.header) if table else []
    if table is None or not columns:
        return False
    for column in columns:
        texts = [text.strip() for text in table.columns[column][:_SAMPLE]]
        texts = [text for text in texts if not is_missing(text)]
        if 2 * sum(map(looks_like_coordinate, texts)) <= len(texts):
            return False
    return True


def _delimited(
    header: list[str], body: list[str], first: int, delimiter: str, wanted: Wanted
) -> Table | None:
    try:
        sample = delimited.read_rows(header, body[:_SAMPLE], first, delimiter, lenient=True)
    except ValueError:
        return None
    return _strictly(header, body, first, delimiter, wanted)() if _fits(sample, wanted) else None


def _spaced(
    heading: str, header: list[str], body: list[str], first: int, wanted: Wanted
) -> Table | None:
    """The first reading that fits, of those that spaces allow."""
    end, heading = footer_start(body, " "), heading.rstrip().expandtabs()
    rules = [line for line in body[:3] if is_rule(line)]
    start = next((at for at, line in enumerate(body[:4]) if not _is_preamble(line)), 0)
    kept = [
        at
        for at, line in enumerate(body[start:end], start)
        if not (line.isspace() or is_comment(line) or is_rule(line) or line.split() == header)
    ]
    if not kept or max(len(body[at]) for at in kept) > _LONGEST_ALIGNED:
        return None
    rows = Aligned([body[at] for at in kept], [first + at for at in kept])
    quoted = '"' in heading or any(
        line.lstrip().startswith('"') or ' "' in line for line in body[:_SAMPLE]
    )

    def readings() -> Iterator[Table | None]:
        if not quoted:
            yield rows.by_rule(heading, rules[0]) if rules else None
        plain = None
        with contextlib.suppress(ValueError):
            plain = delimited.read_rows(header, body[start:end], first + start, " ")
        if plain and not quoted and not _one_word_each(heading, plain):
            plain = None
        placed = None if quoted else rows.by_position(heading)
        yield from (placed, plain) if _split_is_chance(placed, plain) else (plain, placed)
        yield rows.by_order(heading)
        yield from rows.by_words(heading)

    footer = sum(not is_blank(line) for line in body[end:])
    return next((replace(t, footer=footer) for t in readings() if t and _fits(t, wanted)), None)


def _one_word_each(heading: str, plain: Table) -> bool:
    """Whether the headings are single words, and any row names are not the start of a name."""
    if split_heading(heading) != heading.split():
        return False
    split_name = not plain.header[0] and name_columns(plain.header)
    return not split_name or all(map(str.isdecimal, plain.text(0)))


def _split_is_chance(placed: Table | None, plain: Table | None) -> bool:
    """Whether names of several words only happen to give each row a word for each heading."""
    if placed is None or plain is None:
        return False
    if not plain.header[0]:
        return True
    return any("" in placed.text(i) for i, name in enumerate(placed.header) if name)


def _is_preamble(line: str) -> bool:
    words = line.split()
    return (
        not words
        or is_rule(line)
        or (not _numbers_in(line) and sum(are_units([w]) for w in words) >= 2)
    )


def _finished(table: Table, totals: bool = False) -> Table:
    if not len(table.rows):
        raise ValueError("there is a header, but no site")
    if len(table.rows) > MOST_ROWS:
        raise ValueError(f"a site file may hold at most {MOST_ROWS:,} rows")
    last = (column[-1].strip().casefold().rstrip(":") for column in table.columns)
    if not totals and len(table.rows) > 1 and any(field in _TOTALS for field in last):
        raise ValueError(
            f"row {table.rows[-1]} looks like a total, not a site: delete or rename it"
        )
    return table


def find_headless(lines: list[str], positions: Sequence[int]) -> Table | None:
    """The table with numbers in these columns, from 0, under any header or none."""

    def wanted(header: list[str]) -> list[int]:
        return list(positions) if max(positions) < len(header) else []

    def is_row(row: list[str]) -> bool:
        return bool(wanted(row)) and all(looks_like_coordinate(row[i]) for i in positions)

    for delimiter in (*";\t|,", " "):
        head = ["\n" if is_comment(line) else line for line in lines[:_LINES_BEFORE_HEADER]]
        rows = [delimited.fields([line], delimiter)[0] for line in head]
        if delimiter == " ":
            starts = [at for at, line in enumerate(head) if _numbers_in(line) >= len(positions)]
            starts = [
                at for at in starts if is_row(rows[at]) or _is_mostly_numbers(head[at], positions)
            ]
        else:
            starts = [at for at, row in enumerate(rows) if is_row(row)]
        if not starts:
            continue
        start, width = starts[0], len(rows[starts[0]])
        header = [f"column {i + 1}" for i in range(width)]
        # Lines just above are the header if they have words there, and otherwise rows with gaps.
        for above in range(start - 1, -1, -1):
            row = rows[above]
            if is_blank(head[above]) or is_rule(head[above]):
                continue
            if len(row) != width and not (
                delimiter == " "
                and _numbers_in(head[above])
                and above == start - 1
                and width <= len(row) + len(positions)
            ):
                break
            if len(row) == width and not any(
                is_missing(row[i]) or looks_like_coordinate(row[i]) for i in positions if i < width
            ):
                header = row
                break
            start = above
        table = _headless_rows(header, lines[start:], start + 1, delimiter, wanted)
        if table is not None:
            return _finished(table)
    return None


def _is_mostly_numbers(line: str, positions: Sequence[int]) -> bool:
    return sum("." in word and looks_like_coordinate(word) for word in line.split()) >= len(
        positions
    )


def _headless_rows(
    header: list[str], body: list[str], first: int, delimiter: str, wanted: Wanted
) -> Table | None:
    if delimiter != " ":
        return _delimited(header, body, first, delimiter, wanted)
    end = footer_start(body, " ")
    kept = [
        at
        for at, line in enumerate(body[:end])
        if not (line.isspace() or is_comment(line) or is_rule(line))
    ]
    if max(len(body[at]) for at in kept) > _LONGEST_ALIGNED:
        return None
    table = Aligned([body[at] for at in kept], np.array(kept) + first).headless()
    if len(table.header) == len(header):
        table = replace(table, header=header)
    # A number with a space in it is two columns that run together.
    if _fits(table, wanted) and not any(
        " " in text for i in wanted(table.header) for text in table.text(i)
    ):
        return table
    return _delimited(header, body, first, " ", wanted)

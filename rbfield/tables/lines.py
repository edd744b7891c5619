"""Lines of a text table that hold no row: comments, rules, units and footers."""

import re
from collections.abc import Sequence

from rbfield.tables.numbers import looks_like_coordinate

_RULE = re.compile(r"(?=.*[-=_*~]{3})[-=_*~+|:,;\s\"]+")
_UNIT = re.compile(
    r"\d+[sndf]|[(\[<].*[)\]>]|[a-z]\d+(\.\d+)?|%.+|.*(deg|grad|\u00b0).*"
    r"|k?m|met(re|er)s?|ft|feet|dd(\.d+)?|dms|d+:m+:s+|float\d*|double|real|numeric|number|decimal",
    re.I,
)
_ANGLE_LIKE = re.compile(r"[-+]?\d+[NSEW]|[NSEW]\d|.*\d *\u00b0|[(\[][-+.\d]")
_CLOSING = re.compile(
    r"\(?\d+ (station|site|row|record|gauge|line)s?\b.*"
    r"|(\(c\)|\u00a9|copyright\b|source:|notes?:).*",
    re.I,
)
_SEPARATORS = re.compile(r"[\s,;|\"]+")


def is_comment(line: str) -> bool:
    """Whether the line starts with a comment sign."""
    return line.lstrip().startswith("#")


def uncommented(line: str) -> str:
    """The line with a space for each leading comment sign, so that its columns stay in place."""
    return re.sub(r"^\s*#+", lambda signs: " " * len(signs[0]), line)


def is_rule(line: str) -> bool:
    """Whether this is a row of dashes or the like."""
    return len(line) < 10_000 and bool(_RULE.fullmatch(line))


def is_blank(line: str) -> bool:
    """Whether the line holds delimiters at most."""
    return not line.strip(' \t\n,;|"')


def are_units(cells: Sequence[str]) -> bool:
    """Whether these cells, under the coordinates, give units or formats."""
    return all(_UNIT.fullmatch(cell) and not _ANGLE_LIKE.match(cell) for cell in cells)


def _holds_a_place(line: str) -> bool:
    words = _SEPARATORS.split(line.strip())
    numbers = [word for word in words if looks_like_coordinate(word)]
    fractions = sum(not word.isdecimal() for word in numbers)
    return len(numbers) >= 2 and (fractions >= 2 or 2 * len(numbers) >= len(words))


def footer_start(lines: Sequence[str], delimiter: str) -> int:
    """Where the prose after the rows begins, or the number of lines if there is none.

    A footer follows an empty line or a rule, or opens as footers do. No line of it may pass for a
    row, since a damaged row must be refused and not dropped.
    """
    start = len(lines)
    for at in range(len(lines) - 1, max(len(lines) - 200, 0), -1):
        line = lines[at].strip()
        if is_blank(line) or is_rule(line):
            start = at
            continue
        cells = line.strip(delimiter).split(delimiter) if delimiter != " " else [line]
        if _holds_a_place(line) or any(looks_like_coordinate(cell.strip('" ')) for cell in cells):
            break
        if _CLOSING.fullmatch(line.strip('"')):
            start = at
    return start

"""Rows whose fields are set apart by spaces, and may hold spaces themselves.

The columns are found from the rows: a gutter is a position that is blank in every one. They are
matched to the headings by a rule of dashes, by standing under them, or else by their order.
"""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from rbfield.tables.numbers import is_missing, looks_like_coordinate
from rbfield.tables.table import Table

Span = tuple[int, int]

_TWO_WORDS = re.compile(r"(?:Station|Site|Gauge) (?:name|number|id)\b")
# A unit in brackets belongs to the word before it.
_HEADING = re.compile(rf"{_TWO_WORDS.pattern}|\S+(?: [(\[][^()\[\]]*[)\]])?")
_SPACED_ANGLE = re.compile(r"[-+]?\d+ +\d\d?( +\d\d?(\.\d+)?)?|[\d .]+ [NSEW]|[NSEW] [\d .]+|")
_SAMPLE = 200


def split_heading(line: str) -> list[str]:
    """The words of a header, but with those that belong together joined."""
    return _HEADING.findall(line)


class Aligned:
    """Numbered lines, and the stretches between their gutters."""

    def __init__(self, lines: Sequence[str], numbers: Sequence[int]) -> None:
        self.lines, self.numbers = [line.rstrip().expandtabs() for line in lines], np.array(numbers)
        self.width = max(map(len, self.lines))
        self.inked = np.zeros(self.width + 1, bool)
        step = max(2**22 // self.width, 1)
        for start in range(0, len(lines), step):
            codes = np.array(self.lines[start : start + step], f"U{self.width}").view(np.uint32)
            self.inked[:-1] |= (codes.reshape(-1, self.width) > ord(" ")).any(axis=0)
        edges = np.flatnonzero(np.diff(self.inked, prepend=False)).tolist()
        self.spans = list(zip(edges[::2], edges[1::2], strict=True))

    def _sample(self, span: Span) -> list[str]:
        return [line[slice(*span)].strip() for line in self.lines[:_SAMPLE]]

    def _is_numeric(self, span: Span) -> bool:
        texts = [text for text in self._sample(span) if not is_missing(text)]
        return 2 * sum(map(looks_like_coordinate, texts)) > len(texts)

    def _table(self, header: list[str], spans: Sequence[Span]) -> Table:
        columns = [[line[start:end] for line in self.lines] for start, end in spans]
        return Table(header, columns, self.numbers, "aligned")

    def by_rule(self, heading: str, rule: str) -> Table | None:
        """Columns as wide as the dashes, if no word of the rows or the heading crosses a gap."""
        starts = [match.start() for match in re.finditer(r"[-=_]+", rule)][1:]
        crossed = (
            self.inked[at - 1 : at + 1].sum() == 2 or len(heading[at - 1 : at + 1].strip()) == 2
            for at in starts
        )
        if not starts or any(crossed):
            return None
        spans = list(itertools.pairwise([0, *starts, max(self.width, len(heading))]))
        return self._table([heading[slice(*span)].strip() for span in spans], spans)

    def by_position(self, heading: str) -> Table | None:
        """Columns under their headings."""
        words = [match.span() for match in _HEADING.finditer(heading)]
        groups: list[Span] = []
        for start, end in sorted([*words, *self.spans]):
            if groups and start < groups[-1][1]:
                groups[-1] = groups[-1][0], max(end, groups[-1][1])
            else:
                groups.append((start, end))
        while (join := self._loose(groups, heading)) is not None:
            groups[join : join + 2] = [(groups[join][0], groups[join + 1][1])]
        for start, end in groups:
            inside = [span for span in self.spans if start <= span[0] < end]
            several = len(inside) > 1 and self._is_numeric(inside[0])
            if several and not all(map(_SPACED_ANGLE.fullmatch, self._sample((start, end)))):
                return None
        return self._table([heading[slice(*span)].strip() for span in groups], groups)

    def _loose(self, groups: list[Span], heading: str) -> int | None:
        """The first of two groups to join: the closest pair in which one has no heading."""
        headed = [bool(heading[slice(*span)].strip()) for span in groups]
        gaps = [
            (second[0] - first[1], i)
            for i, (first, second) in enumerate(itertools.pairwise(groups))
            # A first column may be row names, and a second word of a heading may overhang.
            if not headed[i + 1]
            or (not headed[i] and (i or second[0] - first[1] <= 1))
            or (
                heading[first[1] - 1 : second[0] + 1].count(" ") == 1 == second[0] - first[1]
                and not self.inked[slice(*second)].any()
                and not self._is_numeric(first)
            )
        ]
        return min(gaps)[1] if gaps else None

    def by_order(self, heading: str) -> Table | None:
        """As many columns as there are headings, once the words of names are joined."""
        header, spans = split_heading(heading), self._joined_words()
        while len(spans) > len(header):
            numeric = [self._is_numeric(span) for span in spans]
            joins = [i for i in range(len(spans) - 1) if not (numeric[i] or numeric[i + 1])]
            joins = [i for i in joins if spans[i + 1][0] - spans[i][1] == 1]
            if len(joins) != len(spans) - len(header):
                return None
            spans[joins[0] : joins[0] + 2] = [(spans[joins[0]][0], spans[joins[0] + 1][1])]
        # Two numbers in one cell are fields that have slipped under each other.
        cells = (text for span in spans for text in self._sample(span) if " " in text)
        slipped = any(
            all(is_missing(word) or looks_like_coordinate(word) for word in text.split())
            and not _SPACED_ANGLE.fullmatch(text)
            for text in cells
        )
        # So are a word and a mark such as NA.
        split = (text.split() for span in spans for text in self._sample(span) if " " in text)
        slipped |= any(is_missing(words[0]) or is_missing(words[-1]) for words in split)
        return self._table(header, spans) if len(spans) == len(header) and not slipped else None

    def headless(self) -> Table:
        """The columns, known by their numbers."""
        spans = self._joined_words()
        return self._table([f"column {i + 1}" for i in range(len(spans))], spans)

    def _joined_words(self) -> list[Span]:
        """The spans, but one that only some rows reach belongs to the text just before it."""
        spans = self.spans[:1]
        for start, end in self.spans[1:]:
            close = start - spans[-1][1] == 1 and not self._is_numeric(spans[-1])
            # The text runs on where it fills its last position and the next span its first.
            runs_on = all(
                line[start - 2 : start - 1].strip() or not line[start:end].strip()
                for line in self.lines[:_SAMPLE]
            )
            if close and runs_on and not all(self._sample((start, end))):
                spans[-1] = spans[-1][0], end
            else:
                spans.append((start, end))
        return spans

    def by_words(self, heading: str) -> Iterator[Table]:
        """Lines that are not aligned: split at wide gaps, or with spaces in one name alone."""
        header = re.split(r"\s{2,}", heading.strip())
        rows = [re.split(r"\s{2,}", line.strip()) for line in self.lines]
        if all(len(row) == len(header) for row in rows):
            yield Table(header, list(map(list, zip(*rows, strict=True))), self.numbers, "aligned")
        header, rows = split_heading(heading), [line.split() for line in self.lines]
        if min(map(len, rows)) < len(header):
            return
        texts = [i for i in range(len(header)) if not looks_like_coordinate(rows[0][i])]
        for at in (i for i in texts if not is_missing(rows[0][i])):
            after = len(header) - at - 1
            names = [row[at : len(row) - after] for row in rows]
            # A number at the end of a name could be the next field, with a later one missing.
            if after and any(looks_like_coordinate(name[-1]) for name in names):
                return
            cells = [
                [*row[:at], " ".join(name), *row[len(row) - after :]]
                for row, name in zip(rows, names, strict=True)
            ]
            yield Table(header, list(map(list, zip(*cells, strict=True))), self.numbers, "aligned")

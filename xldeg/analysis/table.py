"""A table of values, and how it prints on a terminal and in a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from xldeg.wording import plain

Value = float | str | None


def _shown(value: Value) -> str:
    return "" if value is None else value if isinstance(value, str) else plain(value)


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...]

    @classmethod
    def of(
        cls, header: Iterable[str], rows: Iterable[Iterable[Value]], optional: Sequence[str] = ()
    ) -> Table:
        """Columns named in `optional` are dropped if they are empty."""
        names, body = tuple(header), [tuple(row) for row in rows]
        kept = [
            i
            for i, name in enumerate(names)
            if name not in optional or any(row[i] not in (None, "") for row in body)
        ]
        return cls(tuple(names[i] for i in kept), tuple(tuple(row[i] for i in kept) for row in body))

    def head(self, count: int) -> Table:
        if len(self.rows) <= count:
            return self
        rest = (f"({len(self.rows) - count:,} more)", *[None] * (len(self.header) - 1))
        return Table(self.header, (*self.rows[:count], rest))

    def html(self) -> str:
        def line(tag: str, row: Iterable[Value]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(_shown(value))}</{tag}>' for value in row)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        return body and f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"

    def __str__(self) -> str:
        if not self.rows:
            return ""
        columns = []
        for name, *values in zip(self.header, *self.rows, strict=True):
            texts = [name, *map(_shown, values)]
            pad = str.ljust if any(isinstance(v, str) for v in values) else str.rjust
            width = max(map(len, texts))
            columns.append([pad(texts[0], width), "-" * width, *(pad(text, width) for text in texts[1:])])
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))

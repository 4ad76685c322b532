"""Builds the starter workbooks. From workbook_templates/: `python -m builders.starters [NAME...]`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from builders import lite_starter, self_test
from builders.live_book import LiveBook, Values
from builders.starters import listings
from builders.starters.catalogue import CATALOGUE
from builders.starters.front import Front

FOLDER = Path(__file__).resolve().parents[2] / "xldeg_templates" / "starters"
STARTERS = {name: starter for name, (_, starter) in CATALOGUE.items()}


def build(name: str, values: Values | None = None) -> bytes:
    """With no `values`, the example is analysed afresh and the formulas are saved without theirs."""
    page, starter = CATALOGUE[name]
    book = LiveBook(starter.title, values)
    front = Front(book, starter)
    page(front)
    for listing in starter.listings:
        listings.add_listing(book, listing, front.table(listing))
    listings.add_notes(book, list(front.tables.values()))
    return book.finish()


BUILDERS: dict[str, Callable[[Values | None], bytes]] = {
    **{name: partial(build, name) for name in STARTERS},
    "self-test": lambda _: self_test.build(),
    "xlwings-lite": lambda _: lite_starter.build(),
}

"""All the blocks, and their content for one report."""

from xldeg.analysis.table import Table
from xldeg.report.blocks import analysis, bayes, common, maintenance
from xldeg.report.blocks.block import Content
from xldeg.report.study import Subject

BLOCKS = common.BLOCKS | analysis.BLOCKS | bayes.BLOCKS | maintenance.BLOCKS
MOST_ROWS = 50_000


def _for_the_page(table: Table) -> Table | None:
    """Without empty columns at the right. The others stay, as a template's formulas may count on them."""
    if not table.rows:
        return None
    table, width = table.head(MOST_ROWS), len(table.header)
    while width > 1 and all(row[width - 1] in (None, "") for row in table.rows):
        width -= 1
    return Table(table.header[:width], tuple(row[:width] for row in table.rows))


class Contents:
    """Each block's content, made once and only if the template asks. None where a block does not apply."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.made: dict[str, Content] = {}

    def __getitem__(self, name: str) -> Content:
        if name not in self.made:
            block = BLOCKS[name]
            content = block.make(self.subject) if isinstance(self.subject, block.subject) else None
            if isinstance(content, Table):
                content = _for_the_page(content)
            self.made[name] = None if content == [] else content
        return self.made[name]

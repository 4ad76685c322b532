"""What describes a starter."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from builders.samples import Rows
from xldeg.options import OPTIONS
from xldeg_udfs.inputs import NAME, input_of
from xldeg_udfs.study.model import ADVISED
from xldeg_udfs.study.tasks import TASKS, Task


@dataclass(frozen=True)
class Listing:
    """A formula's table on a sheet of its own, of at most `rows` rows. `show` is that option's value.

    It goes `without` the settings that the starter's other formulas need, and of which this one would warn.
    """

    sheet: str
    title: str
    explanation: str
    formula: str
    rows: int = 200
    show: str | None = None
    without: tuple[str, ...] = ()


@dataclass(frozen=True)
class Starter:
    """`columns` gives each argument's columns on the Data sheet, for its rules and the first page's chart.

    `analysis` is the one that Refresh runs. `inputs` are the first page's boxes, to which
    each of the example's `settings` is added, so that none can bear on the user's own data unseen.
    A starter with no `columns` has no Data sheet.
    """

    name: str  # of its study, which the result tabs begin with
    title: str
    question: str
    source: str
    layout: str
    rows: Callable[[], Rows]
    analysis: str
    columns: Mapping[str, str]
    settings: Mapping[str, float | str]
    inputs: tuple[str, ...]
    listings: tuple[Listing, ...]

    @property
    def task(self) -> Task:
        return TASKS[self.analysis]

    @property
    def boxes(self) -> dict[str, str]:
        """Each one's label."""
        return {name: input_of(name).label for name in (*self.inputs, *self.settings)}

    @property
    def values(self) -> dict[str, float | str]:
        """The study's inputs. A box shows its option's default if that is a number."""
        defaults = {name: OPTIONS[name].default for name in self.inputs if name in OPTIONS}
        shown = {name: value for name, value in defaults.items() if isinstance(value, float)}
        return {NAME: self.name, **(ADVISED if self.columns else {}), **shown, **self.settings}

"""`result.plot()`: any chart of a report as a matplotlib Figure."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from xldeg.analysis.outcome import Outcome
from xldeg.analysis.results import PseudoTimes, Ranking, stage_behind
from xldeg.errors import XldegError
from xldeg.report.contents import BLOCKS, Contents, subject_of
from xldeg.report.plots.canvas import Chart, Picture
from xldeg.report.plots.model import ranking_chart, residual_plot
from xldeg.report.plots.paths import paths_chart
from xldeg.report.subjects.subject import Content
from xldeg.wording import listing


def _charts(outcome: Outcome) -> dict[str, Callable[[], Content]]:
    """What makes each chart that a result may have, by name. It gives None if the chart does not apply."""
    if isinstance(outcome, Ranking):
        return {"ranking_chart": partial(ranking_chart, outcome, outcome.of)}
    if isinstance(outcome, PseudoTimes):
        stage = stage_behind(outcome)
        return {
            draw.__name__: partial(draw, stage, stage.fits.theta) for draw in (paths_chart, residual_plot)
        }
    contents = Contents(subject_of(outcome))
    names = [
        name for name, block in BLOCKS.items() if block.kind in ("chart", "picture") and contents.is_own(name)
    ]
    return {name: partial(contents.__getitem__, name) for name in names}


@np.errstate(all="ignore")
def plot(outcome: Outcome, name: str | None) -> Figure:
    """Draws the result's chart of that name, or by default its first."""
    charts = _charts(outcome)
    for each in charts if name is None else charts.keys() & {name}:
        if isinstance(content := charts[each](), Chart | Picture):
            return (content.as_picture() if isinstance(content, Chart) else content).figure()
    known = [each for each, make in charts.items() if make() is not None]
    raise XldegError(f'This result has no chart "{name}". Choose from {listing(known, len(known))}.')

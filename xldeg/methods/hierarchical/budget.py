"""A limit on the work of a search among models. It counts arithmetic, so no answer depends on the clock."""

from dataclasses import dataclass

import numpy as np

from xldeg.errors import XldegError


class NotConverged(XldegError):
    """The likelihood has no peak that could be found."""


@dataclass
class Budget:
    """Work is counted in units of about a microsecond on the machine of docs/methods/speed.md."""

    left: float = np.inf

    def require(self, work: float) -> None:
        if work > self.left:
            raise NotConverged("The model is too slow to try.")

    def spend(self, work: float) -> None:
        self.require(work)
        self.left -= work

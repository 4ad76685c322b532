"""What every method returns: enough for any kind of interval to be put on any figure."""

from abc import ABC, abstractmethod
from typing import Protocol

from xldeg.data.conditions import Design
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array

FAR = 3  # a life this many times the last time seen is a far extrapolation


class Law(Protocol):
    """A batch of life distributions. Each answer has a row for each."""

    def mean(self) -> Quantity: ...

    def quantile(self, p: Array) -> Quantity: ...

    def reliability(self, times: Array) -> Quantity: ...


class Fit(ABC):
    """`theta` is the estimate. Methods that take a theta take a batch of them, one a row."""

    theta: Array
    design: Design
    loglik: float | None
    warnings: tuple[str, ...] = ()
    step = 1e-4  # in standard errors, for differentiating a figure

    @property
    @abstractmethod
    def distribution_name(self) -> str: ...

    @property
    @abstractmethod
    def covariance(self) -> Array: ...

    @property
    @abstractmethod
    def groups(self) -> Array:
        """How many units each row of the data stands for: the bootstrap draws from these."""

    @property
    @abstractmethod
    def cost(self) -> int:
        """Roughly how many numbers one replicate holds at once, to size the batches."""

    @abstractmethod
    def resample(self, weights: Array) -> Array:
        """The estimate for each row of `weights` on the groups; NaN where the fit fails."""

    @abstractmethod
    def law(self, theta: Array, row: Array) -> Law:
        """The life distribution at a row of the design."""

    @abstractmethod
    def parameters(self, theta: Array) -> dict[str, Quantity]: ...

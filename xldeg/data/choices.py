"""The options that bear on the data itself. `xldeg.options.Options` has them all."""

from typing import Any, Protocol


class DataOptions(Protocol):
    @property
    def baseline(self) -> float | str | None: ...

    @property
    def start(self) -> float | None: ...

    @property
    def terms(self) -> str | None: ...

    @property
    def use(self) -> tuple[tuple[str, Any], ...]: ...

    @property
    def cluster(self) -> str | None: ...

"""Lets a caller watch, and stop, a long run without every function passing a callback along."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, float], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watch(watcher: Watcher) -> Iterator[None]:
    """Call `watcher(step, fraction done)` during runs inside the block.

    To cancel, the watcher raises anything but an XldegError, which a comparison would take for one
    method's refusal.
    """
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def tell(step: str, fraction: float) -> None:
    """Report progress to the watcher, if there is one."""
    watcher = _watcher.get()
    if watcher is not None:
        watcher(step, fraction)


@contextmanager
def part(step: str, done: int, total: int) -> Iterator[None]:
    """Report the progress inside the block as one of `total` equal parts."""
    outer = _watcher.get()
    with watch(lambda _, fraction: outer(step, (done + fraction) / total) if outer else None):
        tell(step, 0.0)
        yield


@contextmanager
def bar() -> Iterator[None]:
    """Show the progress inside the block on a terminal, and clear it after. A file or pipe gets nothing."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from rich.console import Console  # here, since formulas never show a bar
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as shown:
        task = shown.add_task("", total=1.001)  # never finished, or its clock would stop
        with watch(lambda step, fraction: shown.update(task, description=step, completed=fraction)):
            yield

"""The progress bar: draws done, rate, time left and failures."""

from __future__ import annotations

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import TypeAlias

ProgressArgument: TypeAlias = bool | Callable[[str], None]
_Show: TypeAlias = Callable[[str, float], None]

_DELAY = 0.5  # A batch that is quicker shows no bar.
_INTERVAL = 0.2
_RATE_SECONDS = 60


class Meter:
    """Counts draws, and shows the count now and then."""

    def __init__(self, total: int, done: int, failed: int, show: _Show | None, delay: float):
        self._total, self._done, self._failed, self._show = total, done, failed, show
        self._history = deque([(time.monotonic(), done)])
        self._due = time.monotonic() + delay
        self._shown = not delay

    def add(self, draws: int, failed: int) -> None:
        self._done += draws
        self._failed += failed
        self._history.append((now := time.monotonic(), self._done))
        while len(self._history) > 2 and self._history[1][0] < now - _RATE_SECONDS:
            self._history.popleft()

    def tick(self) -> None:
        now = time.monotonic()
        if self._show and (now >= self._due or (self._shown and self._done == self._total)):
            self._due, self._shown = now + _INTERVAL, True
            self._show(self._text(now), self._done / self._total)

    def _text(self, now: float) -> str:
        parts = [f"{self._done:,} of {self._total:,} draws"]
        since, before = self._history[0]
        if rate := (self._done - before) / max(now - since, 1e-9):
            left = timedelta(seconds=round(min((self._total - self._done) / rate, 1e10)))
            parts += [f"{rate:,.0f}/s" if rate >= 100 else f"{rate:.3g}/s", f"{left} left"]
        return ", ".join([*parts, f"{self._failed:,} failed"])


@contextmanager
def metered(progress: ProgressArgument, total: int, done: int, failed: int) -> Iterator[Meter]:
    """A meter that shows itself through the user's function, in a notebook or on a terminal."""
    with ExitStack() as stack:
        if callable(progress):
            yield Meter(total, done, failed, lambda text, _: progress(text), 0)
        elif progress and _in_notebook():
            yield Meter(total, done, failed, _notebook_bar(), _DELAY)
        elif progress and sys.stderr is not None and sys.stderr.isatty():
            yield Meter(total, done, failed, _terminal_bar(stack), _DELAY)
        else:
            yield Meter(total, done, failed, None, _DELAY)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _notebook_bar() -> _Show:
    """Plain HTML that replaces itself, so that it needs no widgets."""
    from importlib import import_module

    display, name = import_module("IPython.display").display, f"strucchg-{time.time_ns()}"
    shown = False

    def show(text: str, share: float) -> None:
        nonlocal shown
        html = f'<progress value="{share:.4f}" style="vertical-align: middle"></progress> {text}'
        display({"text/html": html, "text/plain": text}, raw=True, display_id=name, update=shown)
        shown = True

    return show


def _terminal_bar(stack: ExitStack) -> _Show:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    bar = Progress(
        BarColumn(bar_width=16),
        "{task.description}",
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=1)

    def show(text: str, share: float) -> None:
        bar.update(task, description=text, completed=share)
        if not bar.live.is_started:
            stack.enter_context(bar)
        bar.refresh()

    return show

"""Show progress: bars on a terminal, plain lines in a log, or nothing."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import track

LOG_EVERY = 10.0  # seconds


class Progress:
    def __init__(self, shown: bool) -> None:
        self.shown, self._began = shown, time.monotonic()
        self.seconds: dict[str, float] = {}

    def say(self, line: str) -> None:
        if self.shown:
            print(f"[{time.monotonic() - self._began:6.1f} s] {line}", file=sys.stderr, flush=True)

    def follow(self, title: str, steps: Iterable[object], total: int, done_before: int = 0) -> None:
        """Run `steps` to their end."""
        began, terminal = time.monotonic(), self.shown and sys.stderr.isatty()
        if total or done_before:
            earlier = f", {done_before} done earlier" if done_before else ""
            self.say(f"{title}: {total} to do{earlier}" if total > 1 or earlier else title)
        if terminal and total:
            steps = track(steps, title, total, console=Console(stderr=True), transient=True)
        last_shown = began
        for done, _ in enumerate(steps, 1):
            if not terminal and done < total and time.monotonic() - last_shown > LOG_EVERY:
                last_shown = time.monotonic()
                self.say(f"{title}: {done} of {total}")
        self._count(title, began)

    @contextmanager
    def stage(self, title: str) -> Iterator[None]:
        """Announce and time a stage that has no steps to count."""
        began = time.monotonic()
        self.say(title)
        yield
        self._count(title, began)

    def _count(self, title: str, began: float) -> None:
        self.seconds[title] = round(self.seconds.get(title, 0) + time.monotonic() - began, 2)

"""Timers."""

import os
import subprocess
import sys
import time
from collections.abc import Callable


def fastest(work: Callable[[], object], repeats: int = 7) -> float:
    """Seconds, after one run that compiles and warms caches."""
    return in_turn(work, repeats=repeats)[0]


def in_turn(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """The same for several, taken by turns, so that a slow spell of the machine meets them all."""
    rounds = [[_seconds(work) for work in works] for _ in range(repeats + 1)]
    return [min(times) for times in zip(*rounds[1:], strict=True)]


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def whole_command(*arguments: object, **environment: str) -> tuple[float, float]:
    """Seconds and peak GiB of one `regional` command."""
    words = [sys.executable, "-m", "regional", *map(str, arguments)]
    began = time.perf_counter()
    with subprocess.Popen(
        words, stdout=subprocess.DEVNULL, env=os.environ | environment
    ) as process:
        # The system's own count would include this process, from before the fork.
        peak = 0
        while process.poll() is None:
            with open(f"/proc/{process.pid}/status") as status:
                peak = max([peak, *(int(line.split()[1]) for line in status if "VmHWM" in line)])
            time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{' '.join(words)} failed")
    return time.perf_counter() - began, peak / 2**20

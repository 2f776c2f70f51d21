"""Seeds, time, memory and tables."""

import os
import re
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
# No method was tuned on the default draws. Tune on others, as in `FIRST_SEED=0 make benchmark-spin`.
FIRST_SEED = int(os.environ.get("FIRST_SEED", "40000"))


def seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def timed(work: Callable[..., T], *arguments: Any, **options: Any) -> tuple[T, float]:
    """The result, and the CPU seconds of all threads."""
    start = time.process_time()
    result = work(*arguments, **options)
    return result, time.process_time() - start


def peak_mb() -> float:
    """Of this process alone: `getrusage` would start from its parent's."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def share(outcomes: Sequence[bool]) -> str:
    return f"{100 * sum(outcomes) / len(outcomes):.1f} %" if len(outcomes) else "-"

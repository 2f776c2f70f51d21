"""Where results lie, and how they are written: whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

RESULTS = "results"
FORMAT_VERSION = 6
PARTIAL_SUFFIX = ".partial"


def table_file(name: str) -> str:
    return f"{name}.csv"


def figure_file(name: str, suffix: str = "png") -> str:
    return f"{name}.{suffix}"


def figure_copies(name: str) -> tuple[str, str]:
    """Beside the PNG: the PDF, and the form that the report carries. Neither is written where nothing was drawn."""
    return figure_file(name, "pdf"), f"work/{name}.json.gz"


def mesh_file(name: str) -> str:
    return f"{name}.obj"


def record_file(name: str) -> str:
    return f"work/{name}.npz"


def memo_file(stage: str, digest: str) -> str:
    return f"work/{stage}.{digest}.npz"


def status_file(stage: str) -> str:
    """A job's last write: its status rows, and the settings that it ran with."""
    return f"work/{stage}.json"


def log_file(stage: str) -> str:
    return f"logs/{stage}.log"


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        with partial.open("wb") as stream:
            yield stream
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        # File names need not be valid Unicode.
        stream.write(text.encode(errors="backslashreplace"))

"""How much one input may hold. Twelve hours at 100 Hz are 4.3 million rows."""

from glintpipe.errors import InputError

MAX_BYTES = 4 * 1024**3
MAX_ROWS = 20_000_000
MAX_FRAME_PIXELS = 250_000_000
LONGEST_EXPOSURE_S = 86_400  # more is a placeholder
MOST_FAULTS_NAMED = 5  # of one input: the others are counted


def check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(name, f"it holds more than the limit of {MAX_BYTES / 1024**3:g} GiB; split it by night")


def check_rows(count: int, name: str) -> None:
    if count > MAX_ROWS:
        raise InputError(name, f"it holds more than the limit of {MAX_ROWS:,} rows; split it by night")

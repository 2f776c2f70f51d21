"""The two expected ways to fail. Any other exception is a bug, and is left to be loud."""

from os import PathLike


class InputError(Exception):
    """A user's file or setting cannot be used. The message names the place and the cause."""

    def __init__(self, source: str | PathLike[str], cause: str, line: int | None = None) -> None:
        self.source = str(source)
        self.cause = cause
        self.line = line
        super().__init__(f"{source}{'' if line is None else f', line {line}'}: {cause}")


class InsufficientData(Exception):
    """The data cannot support an analysis. The message says what is missing."""

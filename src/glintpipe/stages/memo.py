"""Parts of a stage's work that its next run can use again, so that a new night costs only what it changes."""

import hashlib
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from glintpipe.data import records
from glintpipe.outputs import files

T = TypeVar("T")


@dataclass(frozen=True)
class Memo:
    """Each part is stored under a digest of its arguments and of the stage's code. Without a folder, none is."""

    folder: Path | None = None
    stage: str = ""
    code: str = ""
    _used: set[Path] = field(default_factory=set)

    def recall(self, kind: type[T], arguments: Any, compute: Callable[[], T]) -> T:
        """Return what `compute` gives, which must depend on the arguments alone."""
        if self.folder is None:
            return compute()
        records.save(content := io.BytesIO(), [self.code, arguments])
        path = self.folder / files.memo_file(self.stage, hashlib.sha256(content.getbuffer()).hexdigest()[:20])
        self._used.add(path)
        if not path.exists():
            part = compute()
            with files.replacing(path) as stream:
                records.save(stream, part)
        # A new part is read back too, so that it is the same to the last bit as on a later run.
        return records.load(kind, path)

    def forget_unused(self) -> None:
        for path in set(self.folder.glob(files.memo_file(self.stage, "*")) if self.folder else ()) - self._used:
            path.unlink()

"""Objects' folders. A user's name stays text, and never leads outside results/."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from glintpipe.campaign.store import digest

_PLAIN = re.compile(r"\w([\w.+ -]{0,58}\w)?")
_RESERVED = {"tables", "logs", "work", "report.html", "provenance.json", "readme.md"}


def _folded(name: str) -> str:
    """What two names share if some file system takes them for one."""
    return unicodedata.normalize("NFKC", name).casefold()


def object_folders(names: Iterable[str]) -> dict[str, str]:
    """A plain name is its own folder; another gets its plain characters and a digest."""
    folded = {name: _folded(name) for name in names}
    uses = Counter(folded.values())

    def folder(name: str) -> str:
        if _PLAIN.fullmatch(name) and folded[name] not in _RESERVED and uses[folded[name]] == 1:
            return name
        stem = re.sub(r"\W+", "-", name).strip("-")[:40] or "object"
        return f"{stem}-{digest(name.encode(errors='backslashreplace'))[:8]}"

    return {name: folder(name) for name in folded}

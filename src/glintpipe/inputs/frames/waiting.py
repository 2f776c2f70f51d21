"""A night's frames, known by their headers and not yet measured."""

from dataclasses import dataclass
from pathlib import Path

from glintpipe.data.photometry import Photometry
from glintpipe.inputs.photometry.nights import split_nights
from glintpipe.settings.reading import Reading
from glintpipe.settings.site import Site


@dataclass(frozen=True)
class WaitingFrames:
    folder: str
    digests: dict[str, str]  # by each frame's path from the campaign, so that a changed one changes this record
    reading: Reading
    site: Site | None

    def measured(self) -> tuple[list[Photometry], tuple[str, ...]]:
        """Measure the frames, and return the nights' excerpts and the warnings."""
        from glintpipe.inputs.frames.folder import read_frames  # noqa: PLC0415 - slow to import

        photometry = read_frames({name: Path(name) for name in self.digests}, self.reading, self.folder)
        return list(split_nights(photometry, self.site).values()), photometry.warnings

"""Which nights an object's files hold. Each file is read once, and cut into an excerpt for each night."""

import glob
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from glintpipe.campaign.config import ObjectSettings
from glintpipe.campaign.store import CACHE, Store, digest, encoded
from glintpipe.data import records
from glintpipe.data.elements import ElementSet
from glintpipe.data.ephemeris import Span
from glintpipe.data.photometry import PASS_GAP_US, Photometry
from glintpipe.errors import InputError
from glintpipe.inputs.frames.waiting import WaitingFrames
from glintpipe.inputs.limits import TooLarge
from glintpipe.inputs.photometry.nights import by_site, split_nights, tracks_in
from glintpipe.outputs.files import RESULTS
from glintpipe.settings.exclusion import Exclusion
from glintpipe.settings.reading import Reading
from glintpipe.settings.site import Site
from glintpipe.stages.ingest.exclusions import touches, unmatched

_LARGEST_BYTES = 20 * 10**9  # not even worth a digest


def _surveyed(path: Path, reading: Reading, name: str) -> Photometry:
    """Frames are costly to measure, so that is left to each night's job. A rerun imports no reader."""
    if path.is_dir():
        from glintpipe.inputs.frames.folder import survey_frames  # noqa: PLC0415

        return survey_frames(path, reading, name)
    from glintpipe.inputs.photometry.read import read_photometry  # noqa: PLC0415

    return read_photometry(path, reading, name=name)


@dataclass
class NightInputs:
    excerpts: list[str] = field(default_factory=list)
    samples: int = 0
    tracks: list[Span] = field(default_factory=list)
    elements: list[ElementSet] = field(default_factory=list)  # the nearest to each
    ephemeris: str | None = None  # the file of its excerpt
    exclusions: list[Exclusion] = field(default_factory=list)


class Survey:
    """One object's inputs."""

    def __init__(self, store: Store, settings: ObjectSettings, site: Site | None, readers: str) -> None:
        """`readers` is the digest of the code that reads the files."""
        self._store = store
        self._settings = settings
        self._site = site
        self._readers = readers
        self.nights: dict[str, NightInputs] = {}
        self.statuses: list[dict[str, str]] = []
        self.inputs: dict[str, str] = {}  # each file's SHA-256
        self.cached: list[str] = []
        self.simulated = False
        self.formats: set[str] = set()
        self.newer_elements: list[ElementSet] = []  # than any night uses
        self._own_sites: set[tuple[float, ...]] = set()
        ids = {self._add_photometry(name) for name in self._matches(settings.photometry, "ingest")} - {None}
        if len(ids) > 1:
            self.note("ingest", "warning", f"the files are of different objects: {', '.join(sorted(map(str, ids)))}")
        if site and len(self._own_sites) > 1:
            self.note(
                "ingest", "warning", f"the files name {len(self._own_sites)} sites, and `site` overrides them all"
            )
        for exclusion in settings.exclude:
            self._add_exclusion(exclusion)
        self.norad_id = settings.norad_id or (ids.pop() if len(ids) == 1 else None)
        names = [each for name in self._matches(settings.elements, "geometry") for each in self._files_in(name)]
        self.orbit_files = [name for name in dict.fromkeys(names) if self._digest(name, "geometry")]

    def note(self, stage: str, status: str, reason: str) -> None:
        self.statuses.append({"stage": stage, "status": status, "reason": reason})

    def _add_exclusion(self, exclusion: Exclusion) -> None:
        touched = [found for night, found in self.nights.items() if touches(exclusion, night, found.tracks)]
        for found in touched:
            found.exclusions.append(exclusion)
        if not touched:
            hint = "a night has the date of its evening" if exclusion.night else "its times must be UTC"
            self.note("ingest", "warning", unmatched(exclusion, f"see passes.csv, and note that {hint}"))

    def _matches(self, patterns: tuple[str, ...], stage: str) -> list[str]:
        root = self._store.root
        found = dict[str, None]()
        for pattern in patterns:
            literal = os.path.lexists(root / pattern)
            names = [pattern] if literal else glob.glob(pattern.replace("\\", "/"), root_dir=root, recursive=True)  # noqa: PTH207
            names = sorted(os.path.normpath(name) for name in names)
            parents = {os.path.dirname(name) for name in names}  # noqa: PTH120
            # A pattern as wide as * or ** must not take in the results, or a folder beside its own files.
            names = [n for n in names if literal or (Path(n).parts[:1] != (RESULTS,) and n not in parents)]
            if not names:
                self.note(stage, "failed", f"{pattern}: no such file (paths are relative to the config)")
            found |= dict.fromkeys(names)
        return list(found)

    def _files_in(self, name: str) -> list[str]:
        """A folder stands for its files."""
        is_folder = (self._store.root / name).is_dir()
        return self._matches((f"{glob.escape(name)}/**",), "geometry") if is_folder else [name]

    def _digest(self, name: str, stage: str) -> str | None:
        path = self._store.root / name
        try:
            if not (path.is_dir() or path.stat().st_size <= _LARGEST_BYTES) or path.is_fifo() or path.is_char_device():
                raise OSError(0, "not an ordinary file, or far too large")
            self.inputs[name] = self._store.sha256(name)
        except OSError as fault:
            self.note(stage, "failed", f"{name}: cannot be read ({fault.strerror})")
        return self.inputs.get(name)

    def _cut(self, name: str, reading: Reading) -> dict[str, Any]:
        path = self._store.root / name
        photometry = _surveyed(path, reading, name)
        nights = {}
        for night, excerpt in split_nights(photometry, self._site).items():
            times = excerpt.samples.tai_us
            if path.is_dir():
                digests = {frame: self._store.sha256(frame) for frame in np.asarray(excerpt.samples.channel).tolist()}
                stored = self._store.put(
                    "excerpts", encoded(records.plain(WaitingFrames(name, digests, reading, self._site)))
                )
            else:
                stored = self._store.put_record(excerpt)
            tracks = [times[rows[[0, -1]]].tolist() for rows in tracks_in(excerpt.samples, PASS_GAP_US)]
            nights[night] = [stored, tracks, len(times)]
        notes = [["warning", text if text.startswith(name) else f"{name}: {text}"] for text in photometry.warnings]
        sites = [part.site for part in by_site(photometry) if part.site]
        return {
            "nights": nights,
            "notes": notes,
            "norad_id": photometry.norad_id,
            "simulated": photometry.simulated,
            "format": photometry.format,
            "sites": [[round(site.latitude_deg, 1), round(site.longitude_deg % 360, 1)] for site in sites],
        }

    def _add_photometry(self, name: str) -> int | None:
        if (content := self._digest(name, "ingest")) is None:
            return None
        reading = Reading(**{f.name: getattr(self._settings, f.name) for f in fields(Reading)})
        recipe = [name, content, records.plain(reading), records.plain(self._site), self._readers]
        entry = f"{CACHE}/files/{digest(encoded(recipe))}.json"
        index = self._store.read(entry)
        if index is None or not all((self._store.root / excerpt).exists() for excerpt, *_ in index["nights"].values()):
            try:
                index = self._cut(name, reading)
            except MemoryError:  # this is not remembered, as the next run may have more
                self.note("ingest", "failed", str(TooLarge(name)))
                return None
            except InputError as fault:
                notes = [["failed", str(fault)]]
                index = {"nights": {}, "notes": notes, "norad_id": None, "sites": [], "simulated": False}
            self._store.write(entry, encoded(index))
        self.cached.append(entry)
        self.simulated |= index["simulated"]
        self.formats |= {index["format"]} if index["nights"] else set()
        self._own_sites |= set(map(tuple, index["sites"]))
        for status, reason in index["notes"]:
            self.note("ingest", status, reason)
        for night, (excerpt, tracks, samples) in index["nights"].items():
            self.nights.setdefault(night, NightInputs()).excerpts.append(excerpt)
            self.nights[night].tracks += map(tuple, tracks)
            self.nights[night].samples += samples
            self.cached.append(excerpt)
        return index["norad_id"]

"""A pass: one track from one site, with its geometry. This is what the analyses take."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from glintpipe.data.arrays import Array, unit
from glintpipe.data.elements import ElementSet
from glintpipe.data.photometry import MAG_PER_LOG, Samples, Stated, mag_from_flux
from glintpipe.data.timescales import SECOND_US, iso_utc, parse_utc
from glintpipe.errors import InsufficientData
from glintpipe.settings.offsets import Offsets
from glintpipe.settings.site import Site
from glintpipe.settings.state import utc_text

LIGHT_KM_S = 299_792.458
AU_KM = 149_597_870.7


@dataclass(frozen=True)
class Geometry:
    """One row a sample; NaN where unknown. Vectors are GCRS, at the moment the light left the object."""

    source: str  # as in geometry.csv
    range_km: Array
    phase_deg: Array
    bisector_rate_rad_s: Array  # without directions, a conservative upper limit
    sunlit: Array  # the fraction of the Sun's disc in view; NaN unless the position is known
    sun_distance_au: Array
    sun: Array | None = None  # (n, 3), unit vectors from the object
    observer: Array | None = None
    position_km: Array | None = None  # (n, 3), geocentric; not from a table's own directions
    velocity_km_s: Array | None = None
    direction_sigma_deg: float = 0.0  # of `observer`; zero where it is too small to matter, or unknown
    opaque_km: float | None = None  # the user's opaque limb, in place of real air
    earthshine: bool = False  # whether the model counts it

    def __repr__(self) -> str:
        return f"<geometry of {len(self.range_km)} samples, source {self.source}>"

    def columns(self) -> dict[str, Any]:
        return {f.name: v for f in fields(self) if isinstance(v := getattr(self, f.name), np.ndarray)}

    def directions(self) -> tuple[Array, Array]:
        """The directions to the Sun and the observer, for analyses that cannot do without."""
        if self.sun is None or self.observer is None:
            raise InsufficientData("no usable geometry: it takes a site and elements, or direction columns")
        return self.sun, self.observer

    @property
    def bisector(self) -> Array:
        """The phase-angle bisector, midway between the directions to the Sun and to the observer."""
        sun, observer = self.directions()
        return unit(sun + observer)

    def take(self, rows: Array | slice) -> Self:
        return replace(self, **{name: column[rows] for name, column in self.columns().items()})


@dataclass(frozen=True)
class Pass:
    """Samples are sorted by time. Times may repeat, where cameras or filters overlap."""

    name: str  # unique within its night
    night: str
    samples: Samples
    site: Site | None = None
    elements: tuple[ElementSet, ...] = ()  # the file's own; after the geometry stage, the usable set if any
    sources: tuple[str, ...] = ()
    norad_id: int | None = None
    located: Geometry | None = None  # read it through `geometry`
    stated: Stated = field(default_factory=Stated)
    # How much fainter it is in each filter than in its main one, roughly. Empty unless it has colours.
    filter_offsets_mag: dict[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.samples)

    def __repr__(self) -> str:
        span = f" over {self.time_s[-1]:.1f} s from {self.utc_at(0)[:19]}" if len(self) else ""
        return f"<pass {self.name}: {len(self)} samples{span}>"

    @property
    def geometry(self) -> Geometry:
        if self.located is None:
            raise ValueError("this pass has no geometry yet: call locate() on it first")
        return self.located

    @property
    def start_tai_us(self) -> int:
        return int(self.samples.tai_us[0])

    @cached_property
    def time_s(self) -> Array:
        """Seconds since the first sample, at the telescope."""
        return (self.samples.tai_us - self.start_tai_us) / SECOND_US

    @cached_property
    def object_time_s(self) -> Array:
        """When each sample's light left the object, on the clock of `time_s`."""
        return self.time_s - np.nan_to_num(self.geometry.range_km) / LIGHT_KM_S

    @property
    def is_relative(self) -> bool:
        """Whether its brightness has a zero point of its own."""
        return self.samples.relative is not None and bool(self.samples.relative.any())

    @property
    def was_normalised(self) -> bool:
        """Whether a scaling to a standard range is already allowed for, and so cannot be the user's mistake."""
        return self.samples.was_normalised is not None and bool(self.samples.was_normalised.all())

    @property
    def mag(self) -> Array:
        return mag_from_flux(self.samples.flux)

    @property
    def mag_err(self) -> Array:
        flux = self.samples.flux
        error = self.samples.flux_err
        return MAG_PER_LOG * (np.nan if error is None else error) / np.where(flux > 0, flux, np.nan)

    @property
    def exposure_s(self) -> Array:
        """Zero where the file does not say."""
        given = self.samples.exposure_s
        return np.zeros(len(self)) if given is None else np.nan_to_num(given)

    @property
    def flags(self) -> Array:
        return np.zeros(len(self), np.uint8) if self.samples.flags is None else self.samples.flags

    def at_object_s(self, time_s: float) -> float:
        """When the light seen at that time left the object."""
        return float(np.interp(time_s, self.time_s, self.object_time_s))

    def tai_at(self, time_s: float) -> int:
        return self.start_tai_us + round(time_s * SECOND_US)

    def utc_at(self, time_s: ArrayLike) -> Any:
        """ISO 8601 text, or an array of them for an array of times."""
        seconds = np.asarray(time_s, float)
        if not np.isfinite(seconds).all():
            raise ValueError("the times must be finite numbers of seconds")
        text = iso_utc(self.start_tai_us + np.rint(seconds * SECOND_US).astype(np.int64).ravel())
        return text.reshape(seconds.shape) if seconds.ndim else str(text[0])

    def between(self, start: float | str | None = None, stop: float | str | None = None) -> Self:
        """The part between two times, both included: seconds from the first sample, or UTC as ISO 8601 text."""

        def seconds(time: float | str) -> float:
            if isinstance(time, str):
                return (parse_utc(utc_text(time, "a time")) - self.start_tai_us) / SECOND_US
            return time

        first = 0 if start is None else np.searchsorted(self.time_s, seconds(start))
        end = len(self) if stop is None else np.searchsorted(self.time_s, seconds(stop), "right")
        if first >= end:
            raise InsufficientData(f"no sample of {self!r} lies between those times")
        return self.take(slice(first, end))

    def take(self, rows: Array | slice) -> Self:
        """A part of the pass. Its clock starts at its own first sample."""
        located = None if self.located is None else self.located.take(rows)
        return replace(self, samples=self.samples.take(rows), located=located)


def simultaneous(passes: list[Pass]) -> list[list[Pass]]:
    """Put the passes in groups that overlap in time."""
    groups: list[list[Pass]] = []
    for one in sorted(passes, key=lambda one: one.start_tai_us):
        if groups and any(other.samples.tai_us[-1] >= one.start_tai_us for other in groups[-1]):
            groups[-1].append(one)
        else:
            groups.append([one])
    return groups


def direction_sigma_rad(passes: Sequence[Pass]) -> float:
    """What the directions' errors add to the error of an axis or an attitude found from these passes."""
    return float(np.radians(np.sqrt(np.mean([one.geometry.direction_sigma_deg**2 for one in passes]))))


def offsets_for(passes: Sequence[Pass], asked: Offsets) -> Offsets:
    """Relative brightness frees each pass's zero point, unless the config says which samples share one."""
    return "pass" if asked == "none" and any(one.is_relative for one in passes) else asked

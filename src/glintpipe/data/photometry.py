"""Measurements as the readers deliver them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from glintpipe.data.arrays import Array
from glintpipe.data.elements import ElementSet
from glintpipe.settings.site import Site

PASS_GAP_US = 600_000_000  # a longer pause starts another pass
MAG_PER_LOG = 2.5 / np.log(10)
GLINT_RISE_MAG = 0.75  # a forecast lists the peaks that double the light around them

# Bits of `Samples.flags`.
SATURATED = 1
STAR_IN_APERTURE = 2


def flux_from_mag(mag: ArrayLike) -> Array:
    return 10 ** (-0.4 * np.asarray(mag, float))


def mag_from_flux(flux: ArrayLike) -> Array:
    """NaN where the flux is not positive."""
    values = np.asarray(flux, float)
    return -2.5 * np.log10(np.where(values > 0, values, np.nan))


def _blank(like: Array, count: int) -> Array:
    filler = {"f": np.nan, "U": ""}.get(like.dtype.kind, 0)
    return np.full((count, *like.shape[1:]), filler, like.dtype)


@dataclass(frozen=True)
class Samples:
    """One row an exposure. A column that the file lacks is None; an unknown cell is NaN or ''."""

    tai_us: Array  # int64; mid-exposure at the telescope
    flux: Array  # 10^(-0.4 apparent magnitude); always finite, may be zero or negative
    flux_err: Array | None = None
    exposure_s: Array | None = None
    filter: Array | None = None  # str
    channel: Array | None = None  # str; the camera
    track: Array | None = None  # str; the file's own pass id
    flags: Array | None = None  # uint8
    range_km: Array | None = None  # the file's own
    phase_deg: Array | None = None  # the file's own
    elevation_deg: Array | None = None  # the file's own, predicted or measured; for extinction
    normalised_to_km: Array | None = None  # where finite, the flux still awaits a range to undo this
    was_normalised: Array | None = None  # bool; the file's scaling to a standard range is known, and gets undone
    radec_deg: Array | None = None  # (n, 2), measured, never predicted
    azel_deg: Array | None = None  # (n, 2), measured, never predicted
    sun: Array | None = None  # (n, 3), unit vector from the object, GCRS
    observer: Array | None = None  # (n, 3), unit vector from the object, GCRS
    sensor_km: Array | None = None  # (n, 3), GCRS position of a telescope in orbit
    relative: Array | None = None  # bool; the flux has a scale of its own, which fits must free
    in_shadow: Array | None = None  # bool; where the file's own prediction has the Earth hiding some of the Sun
    site: Array | None = None  # (n, 3), as in `Site`; only in a file of several sites, until it is cut into passes

    def __len__(self) -> int:
        return len(self.tai_us)

    def columns(self) -> dict[str, Any]:
        """The columns that are present, by name."""
        return {f.name: v for f in fields(self) if (v := getattr(self, f.name)) is not None}

    def take(self, rows: Array | slice) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.columns().items()})

    def scaled(self, factor: Array) -> Self:
        """With the flux and its error so many times greater."""
        return replace(
            self, flux=self.flux * factor, flux_err=None if self.flux_err is None else self.flux_err * factor
        )

    def delayed(self, shift_us: int) -> Self:
        return replace(self, tai_us=self.tai_us + shift_us)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Stack the rows, leaving blank what a part lacks."""
        tables = [(part.columns(), len(part)) for part in parts]
        examples = {name: column for table, _ in tables for name, column in table.items()}
        return cls(**{
            name: np.concatenate([table[name] if name in table else _blank(like, n) for table, n in tables])
            for name, like in examples.items()
        })  # fmt: skip


@dataclass(frozen=True)
class Stated:
    """What a file says of its object. It is shown beside our results, and no analysis may use it."""

    name: str = ""
    kind: str = ""  # its class, such as MMT-9's "Periodic"
    period_s: float | None = None


@dataclass(frozen=True)
class Photometry:
    """One file's content, or one night's excerpt of it, in the file's order."""

    source: str
    format: str
    samples: Samples
    site: Site | None = None
    elements: tuple[ElementSet, ...] = ()
    norad_id: int | None = None
    warnings: tuple[str, ...] = ()  # about the file as a whole
    how_read: dict[str, str] = field(default_factory=dict)  # for `glintpipe inspect`
    simulated: bool = False  # by its own header
    stated: Stated = field(default_factory=Stated)

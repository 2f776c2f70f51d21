"""Passes made ready for a fit: the usable samples, as brightness at the object, on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from glintpipe.data.arrays import Array, even_indices, rows_by, unit
from glintpipe.data.filters import main_filter, standard_names, sun_mags
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG, flux_from_mag, mag_from_flux
from glintpipe.data.timescales import SECOND_US, format_utc
from glintpipe.errors import InsufficientData
from glintpipe.geometry.sunlight import lighting
from glintpipe.model.forward import Exposures, Views, flux_per_brightness, shine_of, views_from
from glintpipe.model.noise import flux_errors
from glintpipe.model.pointing import law_attitudes
from glintpipe.settings.pointing import Pointing
from glintpipe.settings.sun import SunMag

_DIMMED_SIGMA = 0.003  # relative: a smaller error of the sunlight counts for nothing
_MOST_AIR_SIGMA = 0.4  # relative, and empirical: such a sample tells of the air, and not of the object
_ALL = slice(None)


@dataclass(frozen=True)
class Observations:
    """The samples of one pass or several, sorted by time."""

    epoch_tai_us: int
    errors_known: bool  # stated by the file, or measured on a well-sampled curve
    time_s: Array  # at the object, since the epoch
    exposure_s: Array
    sun: Array
    observer: Array
    measured: Array  # square metres per steradian
    error: Array
    to_flux: Array
    source: Array  # the index of each sample's pass
    filter: Array
    grazing_km: Array  # the height at which its sunlight passed the Earth; NaN if unknown
    shine: Array | None = None  # the beams of earthshine

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: Array | slice) -> Self:
        columns: dict[str, Any] = {
            f.name: v[rows] for f in fields(self) if isinstance(v := getattr(self, f.name), np.ndarray)
        }
        return replace(self, **columns)

    @cached_property
    def _rows(self) -> dict[int, Array]:
        return rows_by(self.source)

    @property
    def sources(self) -> list[int]:
        """The indices of the passes that have samples."""
        return list(self._rows)

    def rows_of(self, source: int) -> Array:
        return self._rows.get(source, np.zeros(0, int))

    def of_source(self, source: int) -> Self:
        return self.take(self.rows_of(source))

    def brightened(self, mag: Array | float) -> Self:
        """As if the object reflected so much more. Its apparent magnitudes stay as they were seen."""
        gain = flux_from_mag(-mag)
        return replace(self, measured=self.measured * gain, error=self.error * gain, to_flux=self.to_flux / gain)

    def thinned(self, most: int) -> Self:
        return self if len(self) <= most else self.take(even_indices(len(self), most))

    def even_rows(self, most: int) -> Array:
        """At most so many rows of each pass, evenly spread. They come pass by pass."""
        return np.concatenate([rows[even_indices(len(rows), most)] for rows in self._rows.values()])

    @property
    def span_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    @property
    def middle_s(self) -> float:
        """The middle time, rounded to a microsecond so that it can be written exactly."""
        return round(float(self.time_s[0] + self.time_s[-1]) / 2, 6)

    @cached_property
    def cadence_s(self) -> float:
        """The usual step of the fastest source."""
        steps = [np.diff(np.unique(self.time_s[rows])) for rows in self._rows.values()]
        return min((float(np.median(step)) for step in steps if len(step)), default=self.span_s)

    @property
    def bisector(self) -> Array:
        return unit(self.sun + self.observer)

    def directions_at(self, time_s: ArrayLike) -> tuple[Array, Array]:
        """Interpolate the Sun and the observer between samples. It makes sense for one source only."""
        sun, observer = (
            unit(np.stack([np.interp(np.asarray(time_s, float), self.time_s, axis) for axis in rows.T], axis=-1))
            for rows in (self.sun, self.observer)
        )
        return sun, observer

    def utc_at(self, time_s: float) -> str:
        return format_utc(self.epoch_tai_us + round(time_s * SECOND_US))

    def exposures(self, nodes: int, rows: slice = _ALL) -> Exposures:
        shine = None if self.shine is None else self.shine[rows]
        return Exposures.of(self.time_s[rows], self.exposure_s[rows], self.sun[rows], self.observer[rows], nodes, shine)

    @property
    def views(self) -> Views:
        """The directions in body axes, for a body that stands still in this frame."""
        return (self.sun, self.observer) if self.shine is None else (self.sun, self.observer, self.shine)

    def mag(self, brightness: Array) -> Array:
        return mag_from_flux(brightness * self.to_flux)

    @cached_property
    def relative_error(self) -> Array:
        """The error in natural log. It is at most 1/2, for a sample lost in the noise."""
        return self.error / np.hypot(self.measured, 2 * self.error)

    @cached_property
    def _level(self) -> Array:
        return np.arcsinh(self.measured / (2 * self.error))

    def residuals(self, model: Array, rows: int | slice = _ALL) -> Array:
        """Return model less data, in errors. They act like magnitudes when bright, and like fluxes near zero."""
        return (np.arcsinh(model / (2 * self.error[rows])) - self._level[rows]) / self.relative_error[rows]

    def residual_derivative(self, model: Array) -> Array:
        """Return the derivative of `residuals` by the model."""
        return 1 / (np.hypot(model, 2 * self.error) * self.relative_error)

    def in_mag(self, residuals: Array) -> Array:
        return MAG_PER_LOG * residuals * self.relative_error


def _columns(one: Pass, epoch_tai_us: int, sun_mag: SunMag, law: Pointing | None) -> tuple[dict[str, Array], bool]:
    views: Views = one.geometry.directions()
    to_flux = flux_per_brightness(one.geometry, sun_mags(one.samples.filter, sun_mag))
    if not np.isfinite(to_flux).any():
        raise InsufficientData("no range, so the brightness cannot be modelled: add a range_km column")
    light = lighting(one.geometry, one.samples.filter)
    to_flux = to_flux * light.share
    usable = light.relative_sigma < _MOST_AIR_SIGMA
    # A pass's dimmed samples share one error of the air, so together they may weigh no more than one.
    air = np.where(usable, light.relative_sigma, 0) * np.sqrt(np.sum(usable & (light.relative_sigma > _DIMMED_SIGMA)))
    keep = np.isfinite(to_flux) & (one.flags == 0) & usable & (air < _MOST_AIR_SIGMA)
    shine = shine_of(one.geometry, light.share)
    views = views if shine is None else (*views, shine)
    if law:
        quaternions, holds = law_attitudes(law, one.geometry)
        if not holds.any():
            raise InsufficientData("the law's two targets line up, which leaves the turn about them open")
        views = views_from(quaternions, views[0], views[1], shine)
        keep &= holds
    flux = one.samples.flux[keep]
    stated = one.samples.flux_err
    if not len(flux):
        raise InsufficientData("every sample is flagged" if one.flags.all() else "the pass lies in the Earth's shadow")
    if np.mean(flux > 0) < 0.5 or np.median(np.abs(flux)) == 0:
        raise InsufficientData("most samples have no positive flux")
    error, known = flux_errors(flux, None if stated is None else stated[keep])
    return {
        "time_s": (one.object_time_s + (one.start_tai_us - epoch_tai_us) / SECOND_US)[keep],
        "exposure_s": one.exposure_s[keep],
        **{name: view[keep] for name, view in zip(("sun", "observer", "shine"), views, strict=False)},
        "grazing_km": light.grazing_km[keep],
        "measured": flux / to_flux[keep],
        "error": np.hypot(error, air[keep] * flux) / to_flux[keep],
        "to_flux": to_flux[keep],
        "filter": standard_names(one.samples.filter, len(one))[keep],
    }, known


def _as_grey(data: Observations, passes: Sequence[Pass], sun_mag: SunMag) -> Observations:
    """Take out the object's colour, in each filter that some pass ties to the main one."""
    main = main_filter(data.filter)
    tied = [one.filter_offsets_mag for one in passes if main in one.filter_offsets_mag]
    excess_mag = np.zeros(len(data))
    for name in {name for offsets in tied for name in offsets}:
        colour_mag = np.median([offsets[name] - offsets[main] for offsets in tied if name in offsets])
        excess_mag[data.filter == name] = colour_mag - np.diff(sun_mags(np.array([main, name]), sun_mag))
    return data.brightened(excess_mag)


def observe(
    passes: Sequence[Pass], sun_mag: SunMag = None, law: Pointing | None = None, *, as_grey: bool = True
) -> Observations:
    """Gather the usable samples, timed from the first at the telescope. With a law, directions are in its frame."""
    epoch = min(one.start_tai_us for one in passes)
    parts, known = zip(*(_columns(one, epoch, sun_mag, law) for one in passes), strict=True)
    beams = max((part["shine"].shape[1] for part in parts if "shine" in part), default=0)
    # If any pass has earthshine, all get the same number of beams.
    for part in parts if beams else ():
        own = part.get("shine", np.zeros((len(part["sun"]), 0, 3)))
        part["shine"] = np.pad(own, ((0, 0), (0, beams - own.shape[1]), (0, 0)))
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    source = np.repeat(np.arange(len(parts)), [len(part["time_s"]) for part in parts])
    data = Observations(epoch, all(known), source=source, **columns).take(np.argsort(columns["time_s"], kind="stable"))
    return _as_grey(data, passes, sun_mag) if as_grey and any(one.filter_offsets_mag for one in passes) else data


def why_unusable(one: Pass, law: Pointing | None = None, fewest: int = 1) -> str:
    """Why `observe` would not give so many samples of this pass. It is empty if it would."""
    try:
        count = len(observe([one], law=law))
    except InsufficientData as reason:
        return str(reason)
    return f"it takes a light curve of {fewest} samples or more" if count < fewest else ""


def pearson_r(data: Observations, model: Array) -> float:
    """Return the correlation between measured and modelled magnitudes."""
    measured = data.mag(data.measured)
    modelled = data.mag(np.maximum(model, data.error))
    usable = np.isfinite(measured)
    if usable.sum() < 3 or not (np.ptp(measured[usable]) and np.ptp(modelled[usable])):
        return np.nan
    return float(np.corrcoef(measured[usable], modelled[usable])[0, 1])

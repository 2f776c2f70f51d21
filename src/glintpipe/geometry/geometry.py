"""The Sun-object-observer geometry of each sample, from whatever is known."""

from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from glintpipe.data.arrays import Array, angle_between, direction_from_angles, dot, unit
from glintpipe.data.elements import ElementSet
from glintpipe.data.passes import AU_KM, LIGHT_KM_S, Geometry
from glintpipe.data.photometry import Samples
from glintpipe.data.timescales import SECOND_US
from glintpipe.geometry import earth
from glintpipe.geometry.orbit import ElementsOrEphemeris, propagate
from glintpipe.geometry.shadow import sunlit_fraction
from glintpipe.settings.site import Site

# What the limit on the bisector's rate assumes where the file is silent.
NEAREST_RANGE_KM = 200.0
WIDEST_PHASE_DEG = 160.0
_CHUNK = 50_000
_ONE_PATH_DEG = 0.5  # empirical: directions that scatter more about a smooth path are not of one object
_EXTRAPOLATED_SHARE = 0.25  # empirical, of the measured directions' span, at each end


def _unit_rate(vector: Array, rate: Array) -> Array:
    """The derivative of a vector's direction (Hinks and Crassidis, Eq. 5)."""
    direction = unit(vector)
    return (rate - direction * dot(direction, rate)[:, None]) / np.linalg.norm(vector, axis=1, keepdims=True)


def _rate_of(vectors: Array, tai_us: Array) -> Array:
    """The derivative of tabulated vectors, per second."""
    times, first, row = np.unique(tai_us, return_index=True, return_inverse=True)
    if len(times) < 2:
        return np.full_like(vectors, np.nan)
    return np.gradient(vectors[first], (times - times[0]) / SECOND_US, axis=0)[row]


def as_emitted(position: Array, velocity: Array, telescope: Array) -> Array:
    """Where the object was when its light left. A straight step back is within a centimetre of the orbit."""
    emitted = position
    for _ in range(2):
        emitted = position - velocity * np.linalg.norm(telescope - emitted, axis=-1, keepdims=True) / LIGHT_KM_S
    return emitted


def _columns_at(
    tai_us: Array, position: Array, velocity: Array, telescope: Array, telescope_velocity: Array
) -> dict[str, Any]:
    sun, sun_velocity = earth.sun_state(tai_us)
    to_sun, to_observer = sun - position, telescope - position
    turning = _unit_rate(to_sun, sun_velocity - velocity) + _unit_rate(to_observer, telescope_velocity - velocity)
    return {
        "range_km": np.linalg.norm(to_observer, axis=1),
        "phase_deg": np.degrees(angle_between(to_sun, to_observer)),
        "bisector_rate_rad_s": np.linalg.norm(_unit_rate(unit(to_sun) + unit(to_observer), turning), axis=1),
        "sunlit": sunlit_fraction(position, sun),
        "sun_distance_au": np.linalg.norm(to_sun, axis=1) / AU_KM,
        "sun": unit(to_sun),
        "observer": unit(to_observer),
        "position_km": position,
        "velocity_km_s": velocity,
    }


def from_elements(elements: ElementsOrEphemeris, tai_us: Array, telescope: Site | Array) -> Geometry:
    """`telescope` is a site, or the GCRS positions of a sensor in orbit."""
    moving = None if isinstance(telescope, Site) else _rate_of(telescope, tai_us)
    columns: dict[str, Any] = {}
    for start in range(0, len(tai_us), _CHUNK):
        rows = slice(start, start + _CHUNK)
        if isinstance(telescope, Site):
            place, place_velocity, _ = earth.site_state(telescope, tai_us[rows])
        else:
            assert moving is not None
            place = telescope[rows]
            place_velocity = moving[rows]
        position, velocity = propagate(elements, tai_us[rows])
        position = as_emitted(position, velocity, place)
        for name, values in _columns_at(tai_us[rows], position, velocity, place, place_velocity).items():
            if name not in columns:
                columns[name] = np.empty((len(tai_us), *values.shape[1:]))
            columns[name][rows] = values
    return Geometry("elements" if isinstance(elements, ElementSet) else "ephemeris", **columns)


def from_directions(tai_us: Array, sun: Array, observer: Array, range_km: Array) -> Geometry:
    """A table's own geometry. The Sun stands at 1 au."""
    return Geometry(
        "table",
        range_km=range_km,
        phase_deg=np.degrees(angle_between(sun, observer)),
        bisector_rate_rad_s=np.linalg.norm(_rate_of(unit(unit(sun) + unit(observer)), tai_us), axis=1),
        sunlit=np.full(len(tai_us), np.nan),
        sun_distance_au=np.ones(len(tai_us)),
        sun=unit(sun),
        observer=unit(observer),
    )


def bisector_rate_limit(range_km: Array, phase_deg: Array, *, from_ground: bool = True) -> Array:
    """No object bound to the Earth turns the bisector faster than this.

    It moves at most at the escape speed of the lowest place where it can be, square to the line of sight.
    """
    distance = np.where(np.isfinite(range_km), range_km, NEAREST_RANGE_KM)
    phase = np.radians(np.where(np.isfinite(phase_deg), phase_deg, WIDEST_PHASE_DEG))
    radius = np.hypot(earth.POLAR_RADIUS_KM, distance if from_ground else 0)
    escape = np.sqrt(2 * earth.GM_KM3_S2 / radius)
    speed = escape + (earth.SPIN_RAD_S * earth.EQUATORIAL_RADIUS_KM if from_ground else escape)
    sun_rate = 3e-7
    return (speed / distance + sun_rate) / np.maximum(2 * np.cos(phase / 2), 1e-3)


def line_of_sight(samples: Samples, site: Site | None) -> Array | None:
    """Measured GCRS directions from the telescope to the object; NaN rows where there is none."""
    sight = None if samples.radec_deg is None else direction_from_angles(*samples.radec_deg.T)
    if samples.azel_deg is not None and site is not None:
        local = earth.from_horizon(site, samples.tai_us, samples.azel_deg)
        sight = local if sight is None else np.where(np.isfinite(sight).all(axis=1, keepdims=True), sight, local)
    return sight if sight is not None and np.isfinite(sight).all(axis=1).any() else None


def from_measured(samples: Samples, site: Site) -> Geometry | None:
    """From a range and a measured direction. A smooth path gives the velocity, and bridges rows that lack either."""
    if samples.range_km is None or (sight := line_of_sight(samples, site)) is None:
        return None
    telescope, telescope_velocity, _ = earth.site_state(site, samples.tai_us)
    position = telescope + np.where(samples.range_km > 0, samples.range_km, np.nan)[:, None] * sight
    known = np.isfinite(position).all(axis=1)
    if not known.any():
        return None
    smooth, velocity = _smooth_path((samples.tai_us - samples.tai_us[0]) / SECOND_US, position, known)
    residuals_deg = np.degrees(angle_between(smooth - telescope, sight)[known])
    one_path = np.median(residuals_deg) < _ONE_PATH_DEG
    if not (one_path or known.all()):
        return None
    position = np.where(known[:, None], position, smooth)
    velocity = velocity if one_path else np.nan * velocity
    if not np.isfinite(position).all():
        return None
    columns = _columns_at(samples.tai_us, position, velocity, telescope, telescope_velocity)
    if not one_path:
        columns["bisector_rate_rad_s"] = bisector_rate_limit(columns["range_km"], columns["phase_deg"])
    # The median of a scatter in two dimensions is this share of its root mean square.
    sigma_deg = float(np.median(residuals_deg)) / 0.83 if one_path else 0.0
    return Geometry("measured", **columns, direction_sigma_deg=sigma_deg)


def _smooth_path(time_s: Array, position: Array, known: Array) -> tuple[Array, Array]:
    """Position and velocity; NaN where the known rows are too few or too far away."""
    times = time_s[known]
    span_s = np.ptp(times)
    swept_rad = float(angle_between(position[known], position[known][0]).max())
    if (degree := min(3 + int(6 * swept_rad), len(np.unique(times)) - 2)) < 1:
        return np.nan * position, np.nan * position
    paths = [Chebyshev.fit(times, axis, degree) for axis in position[known].T]
    within = np.where(np.abs(time_s - times[0] - span_s / 2) <= (0.5 + _EXTRAPOLATED_SHARE) * span_s, time_s, np.nan)
    smooth, velocity = (np.column_stack([path.deriv(order)(within) for path in paths]) for order in (0, 1))
    return smooth, velocity


def from_file(samples: Samples, site: Site | None) -> Geometry:
    """No directions: the file's range and phase, where it has them."""
    unknown = np.full(len(samples), np.nan)
    range_km = unknown if samples.range_km is None else np.where(samples.range_km > 0, samples.range_km, np.nan)
    phase_deg = unknown if samples.phase_deg is None else samples.phase_deg
    sun, _ = earth.sun_state(samples.tai_us)
    if (sight := line_of_sight(samples, site)) is not None:
        phase_deg = np.where(np.isfinite(phase_deg), phase_deg, np.degrees(angle_between(sun, -sight)))
    return Geometry(
        "file" if np.isfinite(range_km).any() or np.isfinite(phase_deg).any() else "none",
        range_km=range_km,
        phase_deg=phase_deg,
        bisector_rate_rad_s=bisector_rate_limit(range_km, phase_deg, from_ground=samples.sensor_km is None),
        sunlit=unknown if samples.in_shadow is None else np.where(samples.in_shadow, 0.0, np.nan),
        sun_distance_au=np.linalg.norm(sun, axis=1) / AU_KM,
    )

"""The Earth's orientation and figure, and the Sun's place.

These call ERFA, the library under astropy's frames, on astropy's own IERS table. Going through
astropy.coordinates gives the same answer (the tests compare them) but costs seconds for every night.
"""

from bisect import bisect
from collections.abc import Callable
from functools import cache
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np

from glintpipe.data.arrays import Array, angles_from_direction, direction_from_angles, unit
from glintpipe.data.ephemeris import Frame
from glintpipe.data.passes import AU_KM
from glintpipe.data.timescales import DAY_S, DAY_US, SECOND_US, TT_MINUS_TAI_US, julian_date, tai_from_utc
from glintpipe.settings.site import Site

EQUATORIAL_RADIUS_KM = 6378.137
POLAR_RADIUS_KM = 6356.752314245
GM_KM3_S2 = 398_600.4418
SPIN_RAD_S = 7.292115e-5

_UNIX_EPOCH_MJD = 40_587
_NODE_SPACING_US = 600 * SECOND_US


@cache
def _iers_lines() -> list[bytes]:
    """Those of finals2000A that have values: one for each day."""
    lines = Path(astropy_iers_data.IERS_A_FILE).read_bytes().splitlines()
    return lines[: bisect(lines, False, key=lambda line: not line[58:68].strip())]


@cache
def _iers_rows(start: int, stop: int) -> tuple[Array, Array, Array, Array]:
    """Parsing the whole table would cost more than a night's geometry."""
    lines = _iers_lines()[start:stop]
    mjd, x, y, ut1_utc = (
        np.array([line[a:b] for line in lines]).astype(float) for a, b in ((7, 15), (18, 27), (37, 46), (58, 68))
    )
    utc = ((mjd - _UNIX_EPOCH_MJD) * DAY_US).astype(np.int64)
    tai = tai_from_utc(utc.astype("datetime64[us]"))
    return tai, ut1_utc - (tai - utc) / SECOND_US, x * erfa.DAS2R, y * erfa.DAS2R


def _iers(tai_us: Array) -> tuple[Array, Array, Array, Array]:
    """TAI, UT1 - TAI in seconds, and the pole's x and y in radians, on the days around these times or nearest them."""
    lines = _iers_lines()
    rows = np.ravel(tai_us) // DAY_US + _UNIX_EPOCH_MJD - int(float(lines[0][7:15]))
    first, last = np.clip([rows.min() - 1, rows.max() + 1] if len(rows) else [0, 0], 0, len(lines) - 1).astype(int)
    return _iers_rows(first, last + 1)


def orientation_is_tabulated(tai_us: Array) -> bool:
    days = _iers(tai_us)[0]
    return bool(days[0] <= tai_us.min() and tai_us.max() <= days[-1])


def _ut1(tai_us: Array) -> tuple[Array, Array]:
    days, ut1_tai, _, _ = _iers(tai_us)
    day, fraction = julian_date(tai_us)
    return day, fraction + np.interp(tai_us, days, ut1_tai) / DAY_S


def _slowly_varying(function: Callable[[Array, Array], Array], tai_us: Array) -> Array:
    """Interpolate a function of TT between fixed nodes, so a value does not depend on its companions."""
    index, rest = np.divmod(tai_us, _NODE_SPACING_US)
    cells, cell = np.unique(index, return_inverse=True)
    before, after = (function(*julian_date((cells + k) * _NODE_SPACING_US + TT_MINUS_TAI_US)) for k in (0, 1))
    weight = (rest / _NODE_SPACING_US).reshape(-1, *[1] * (before.ndim - 1))
    return before[cell] + weight * (after - before)[cell]


def itrs_to_gcrs(tai_us: Array) -> Array:
    """Rotation matrices, (n, 3, 3)."""
    days, _, x, y = _iers(tai_us)
    polar_motion = erfa.pom00(np.interp(tai_us, days, x), np.interp(tai_us, days, y), 0.0)
    to_itrs = erfa.c2tcio(_slowly_varying(erfa.c2i06a, tai_us), erfa.era00(*_ut1(tai_us)), polar_motion)
    return to_itrs.swapaxes(-1, -2)


def teme_to_gcrs(tai_us: Array) -> Array:
    """Rotation matrices, (n, 3, 3), from the frame in which SGP4 answers."""
    ut1 = _ut1(tai_us)
    return erfa.rz(erfa.era00(*ut1) - erfa.gmst82(*ut1), _slowly_varying(erfa.c2i06a, tai_us)).swapaxes(-1, -2)


def to_gcrs(frame: Frame, tai_us: Array) -> Array:
    """Rotation matrices, (n, 3, 3). EME2000 is the mean frame of J2000; MOD and TOD are the mean and true of date."""
    if frame in ("ITRS", "TEME"):
        return itrs_to_gcrs(tai_us) if frame == "ITRS" else teme_to_gcrs(tai_us)
    if frame in ("MOD", "TOD"):
        return _slowly_varying(erfa.pmat06 if frame == "MOD" else erfa.pnm06a, tai_us).swapaxes(-1, -2)
    return np.broadcast_to(np.eye(3) if frame == "GCRS" else erfa.pmat06(erfa.DJ00, 0).T, (len(tai_us), 3, 3))


def rotate(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def site_itrs_km(site: Site) -> Array:
    return erfa.gd2gc(erfa.WGS84, np.radians(site.longitude_deg), np.radians(site.latitude_deg), site.height_m) / 1000


def geodetic(itrs_km: Array) -> tuple[Array, Array, Array]:
    """Latitude and longitude in degrees, and height above the ellipsoid in km."""
    longitude, latitude, height_m = erfa.gc2gd(erfa.WGS84, np.asarray(itrs_km) * 1000)
    return np.degrees(latitude), np.degrees(longitude), height_m / 1000


def horizon_axes(site: Site) -> Array:
    """Rows north, east and up, in ITRS: azimuth and elevation are the longitude and latitude in these."""
    up = direction_from_angles(site.longitude_deg, site.latitude_deg)
    east = direction_from_angles(site.longitude_deg + 90, 0)
    return np.array([np.cross(up, east), east, up])


def to_horizon(site: Site, tai_us: Array, directions: Array) -> tuple[Array, Array]:
    """The azimuth and elevation in degrees of GCRS directions, without refraction."""
    return angles_from_direction(rotate(itrs_to_gcrs(tai_us).mT, directions) @ horizon_axes(site).T)


def from_horizon(site: Site, tai_us: Array, azel_deg: Array) -> Array:
    """The GCRS directions of rows of azimuth and elevation."""
    return rotate(itrs_to_gcrs(tai_us), direction_from_angles(*azel_deg.T) @ horizon_axes(site))


def site_state(site: Site, tai_us: Array) -> tuple[Array, Array, Array]:
    """GCRS position (km), velocity (km/s) and zenith direction."""
    matrices = itrs_to_gcrs(tai_us)
    fixed = site_itrs_km(site)
    velocity = np.cross([0, 0, SPIN_RAD_S], fixed)
    return rotate(matrices, fixed), rotate(matrices, velocity), rotate(matrices, horizon_axes(site)[2])


def _apparent_sun(day: Array, fraction: Array) -> Array:
    heliocentric, barycentric = erfa.epv00(day, fraction)
    distance_au = np.linalg.norm(heliocentric["p"], axis=-1, keepdims=True)
    # Sunlight arrives from the aberrated direction, and the shadow follows the light.
    direction = unit(-heliocentric["p"] / distance_au + barycentric["v"] / erfa.DC)
    return np.stack([direction * distance_au * AU_KM, -heliocentric["v"] * AU_KM / DAY_S], axis=-2)


def sun_state(tai_us: Array) -> tuple[Array, Array]:
    """The Sun's apparent geocentric position (km) and velocity (km/s)."""
    state = _slowly_varying(_apparent_sun, tai_us)
    return state[:, 0], state[:, 1]

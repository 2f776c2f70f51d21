"""An orbit for one pass, from the file's range and phase and what old elements still know."""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array, angle_between, tangent_basis, unit
from glintpipe.data.elements import ElementSet
from glintpipe.data.photometry import Samples
from glintpipe.errors import InsufficientData
from glintpipe.geometry import earth
from glintpipe.geometry.orbit import propagate_teme
from glintpipe.inference import robust
from glintpipe.inference.ranking import SEPARATED_CHI2
from glintpipe.inference.resampling import birge_ratio
from glintpipe.settings.site import Site
from glintpipe.stages.geometry.science.normal_points import NormalPoints, classical
from glintpipe.stages.geometry.science.orbit_prior import OrbitPrior

_WIDEST_SIGMA_DEG = 1.0  # the same tolerance as for the directions from fresh elements
_SUN_SIGMA_RAD = np.radians(0.25)  # MMT-9's phase takes the Sun in another frame, which moves it by this much
_SOURCE_ERROR_KM = 1.0  # of the ephemeris that the file's columns were computed from
_ORBIT, _SUN, _SITE = slice(0, 6), slice(6, 8), slice(8, 10)
_STEP = 1e-7
_DATA_WEIGHTS = (0.01, 0.1, 1.0)
_MOST_PRIOR_SIGMAS = 4.0  # one of the seven priors passes this by chance in 1 fit of 2,000
_MOST_BIRGE_RATIO = 3.0  # empirical: the scatter of the normal points, over their errors
_SAME_RAD = np.radians(0.5)  # half of the widest sigma: orbits this close give the same directions


@dataclass(frozen=True)
class FittedOrbit:
    elements: ElementSet  # good for this pass only
    sigma_deg: float  # of the direction to the telescope, where it is worst
    manoeuvred: bool


@dataclass(frozen=True)
class _Solution:
    elements: ElementSet
    site: Site
    observer: Array
    sigma_rad: float
    chi2: float
    acceptable: bool


@dataclass(frozen=True)
class _Problem:
    """The unknowns are equinoctial elements, two angles that move the Sun, and perhaps two that move the site."""

    points: NormalPoints
    site: Site
    prior: OrbitPrior

    def elements(self, x: Array) -> ElementSet:
        size, e, tilt, node, perigee = classical(x[_ORBIT])
        rev_day = np.sqrt(earth.GM_KM3_S2 / np.exp(3 * np.clip(size, 8, 15))) * 86_400 / (2 * np.pi)
        angles = np.degrees([tilt, node, perigee - node, x[5] - perigee]) % 360
        return ElementSet(None, int(self.points.tai_us[self.points.middle]), float(rev_day), float(e), *angles.tolist())

    def site_at(self, x: Array) -> Site:
        north, east = np.degrees(x[_SITE]) if len(x[_SITE]) else (0, 0)
        latitude = float(np.clip(self.site.latitude_deg + north, -90, 90))
        return Site(latitude, float(self.site.longitude_deg + east + 180) % 360 - 180, self.site.height_m)

    def seen(self, x: Array) -> tuple[Array, Array]:
        points = self.points
        sun_km = points.sun_km + earth.AU_KM * x[_SUN] @ tangent_basis(points.sun_km[points.middle])
        telescope = points.itrs_to_teme @ earth.site_itrs_km(self.site_at(x))
        return points.seen(*propagate_teme(self.elements(x), points.tai_us), telescope, sun_km)

    def residuals(self, x: Array) -> Array:
        """The ranges come first, then the phases, and then the priors."""
        points = self.points
        priors = np.append(self.prior.z_scores(classical(x[_ORBIT])), x[_SUN] / _SUN_SIGMA_RAD)
        try:
            to_telescope, phase_rad = self.seen(x)
        except InsufficientData:
            return np.full(2 * len(points.tai_us) + len(priors), np.nan)
        ranges = (np.linalg.norm(to_telescope, axis=1) - points.range_km) / points.range_sigma_km
        return np.concatenate([ranges, (phase_rad - points.phase_rad) / points.phase_sigma_rad, priors])

    def _descend(self, start: Array, weights: Array) -> Array:
        def residuals(x: Array) -> Array:
            return self.residuals(x) * weights

        if not np.isfinite(residuals(start)).all():
            return start
        jacobian = robust.forward_differences(residuals, np.full(len(start), _STEP))
        return robust.minimise(residuals, jacobian, start, iterations=20, tolerance=0.05).x

    def solve(self, start: Array) -> _Solution | None:
        count = 2 * len(self.points.tai_us)
        steps = np.full(len(start), _STEP)
        x = start
        # The valley is narrow and bent. Data that count for little at first let the fit cut the corner.
        for weight in _DATA_WEIGHTS:
            x = self._descend(x, np.append(np.full(count, weight), np.ones(7)))
        residuals = self.residuals(x)
        jacobian = robust.forward_differences(self.residuals, steps)(x, residuals)
        if not np.isfinite(jacobian).all():
            return None
        data, priors = np.split(residuals, [count])
        inflation = birge_ratio(data @ data, count)
        jacobian[:count] /= inflation
        observer = unit(self.seen(x)[0])
        turning = robust.forward_differences(lambda y: unit(self.seen(y)[0]).ravel(), steps)(x, observer.ravel())
        variances = ((turning @ np.linalg.pinv(jacobian)) ** 2).sum(axis=1).reshape(-1, 3).sum(axis=1)
        sigma_rad = float(np.sqrt((variances + (_SOURCE_ERROR_KM / self.points.range_km) ** 2).max()))
        chi2 = float(priors @ priors + data @ data / inflation**2 + count * np.log(inflation))
        acceptable = inflation < _MOST_BIRGE_RATIO and bool(np.abs(priors).max() < _MOST_PRIOR_SIGMAS)
        return _Solution(self.elements(x), self.site_at(x), observer, sigma_rad, chi2, acceptable)

    def solutions(self, *, free_site: bool = False) -> list[_Solution]:
        """The solutions of a multi-start, best first. There are none unless the best is acceptable."""
        starts = np.pad(self.points.starts(self.site, self.prior), ((0, 0), (0, 4 if free_site else 2)))
        found = sorted(filter(None, map(self.solve, starts)), key=lambda each: (not each.acceptable, each.chi2))
        return found if found and found[0].acceptable else []


def _other_site(problem: _Problem) -> Site | None:
    """A west longitude given as east is too far off for the fit to walk there."""
    flipped = replace(problem, site=replace(problem.site, longitude_deg=-problem.site.longitude_deg))
    if flipped.solutions():
        return flipped.site
    return next((each.site for each in problem.solutions(free_site=True)), None)


def fit_orbit(samples: Samples, site: Site, old: ElementSet) -> FittedOrbit:
    points = NormalPoints.of(samples)
    problem = _Problem(points, site, OrbitPrior.at(old, int(points.tai_us[points.middle])))
    solutions = problem.solutions()
    if manoeuvred := not solutions:
        if other := _other_site(problem):
            raise InsufficientData(
                "no orbit like theirs gives the file's range and phase from this site, but one does from latitude "
                f"{other.latitude_deg:.1f}, longitude {other.longitude_deg:.1f}: the site is likely wrong "
                "(set `site`), or else the clock is, or the object has manoeuvred"
            )
        solutions = replace(problem, prior=problem.prior.after_a_manoeuvre()).solutions()
    if not solutions:
        raise InsufficientData(
            "no orbit of their inclination gives the file's range and phase: suspect the site, the time zone, "
            "or elements of another object"
        )
    best = solutions[0]
    for rival in solutions[1:]:
        apart_rad = float(angle_between(best.observer, rival.observer).max())
        if rival.chi2 < best.chi2 + SEPARATED_CHI2 and apart_rad > max(3 * best.sigma_rad, _SAME_RAD):
            raise InsufficientData(
                f"mirror orbits, {np.degrees(apart_rad):.0f} deg apart on the sky, fit the file's range and phase"
            )
    if (sigma_deg := float(np.degrees(best.sigma_rad))) > _WIDEST_SIGMA_DEG:
        raise InsufficientData(f"the file's range and phase leave the direction uncertain by {sigma_deg:.1f} deg")
    return FittedOrbit(replace(best.elements, norad_id=old.norad_id), sigma_deg, manoeuvred)

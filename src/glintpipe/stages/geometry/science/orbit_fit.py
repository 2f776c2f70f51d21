"""An orbit for one pass, from the file's range and phase and what old elements still know."""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array, angle_between, unit
from glintpipe.data.elements import ElementSet
from glintpipe.data.passes import AU_KM
from glintpipe.data.photometry import Samples
from glintpipe.errors import InsufficientData
from glintpipe.geometry import earth
from glintpipe.geometry.equinoctial import as_sgp4, classical
from glintpipe.geometry.geometry import as_emitted
from glintpipe.geometry.mistakes import Correction, corrections, name_causes
from glintpipe.geometry.orbit import propagate_teme
from glintpipe.geometry.visibility import is_daylight
from glintpipe.inference import robust
from glintpipe.inference.ranking import REJECTION_CHI2
from glintpipe.inference.resampling import birge_ratio
from glintpipe.settings.site import Site
from glintpipe.stages.geometry.science.checks import ANGLE_TOLERANCE_DEG, Misplaced
from glintpipe.stages.geometry.science.normal_points import NormalPoints
from glintpipe.stages.geometry.science.orbit_prior import OrbitPrior

_SUN_SIGMA_RAD = np.radians(0.25)  # MMT-9's phase takes the Sun in another frame, which moves it by this much
_SOURCE_ERROR_KM = 1.0  # of the ephemeris that the file's columns were computed from
_ORBIT, _SUN, _SITE = slice(0, 6), slice(6, 8), slice(8, 10)
_STEP = 1e-7
_DATA_WEIGHTS = (0.01, 0.1, 1.0)
# Right orbits exceed this chi-square of seven priors in 1 fit of 1,000. Scatter beyond the errors counts towards it.
_MOST_MISFIT = 24.3


@dataclass(frozen=True)
class FittedOrbit:
    elements: ElementSet  # good for this pass only
    sigma_deg: float  # of the direction to the telescope, where it is worst
    manoeuvred: bool


@dataclass(frozen=True)
class _Solution:
    x: Array
    observer: Array
    sigma_rad: float
    misfit: float  # the chi-square of the priors, and what the data's scatter beyond their errors adds to it


def moved(site: Site, offset_rad: Array) -> Site:
    """The offset is to the north and the east."""
    latitude, longitude = np.degrees(offset_rad) + np.array([site.latitude_deg, site.longitude_deg])
    return Site(float(np.clip(latitude, -90, 90)), float(longitude + 180) % 360 - 180, site.height_m)


@dataclass(frozen=True)
class _Problem:
    """The unknowns are equinoctial elements, two angles that move the Sun, and two that may move the site.

    Several sets of unknowns are taken at once, as rows, which makes a Jacobian little dearer than one set.
    """

    points: NormalPoints
    site: Site
    prior: OrbitPrior
    free_site: bool = False

    def elements(self, xs: Array) -> list[ElementSet]:
        return as_sgp4(xs[:, _ORBIT], int(self.points.tai_us[self.points.middle]))

    def seen(self, xs: Array) -> tuple[Array, Array]:
        """The vectors to the telescope and to the Sun."""
        points = self.points
        sites = [moved(self.site, x[_SITE]) for x in xs] if self.free_site else [self.site]
        telescope = np.array([points.itrs_to_teme @ earth.site_itrs_km(site) for site in sites])
        position, velocity = np.stack([propagate_teme(each, points.tai_us) for each in self.elements(xs)], axis=1)
        emitted = as_emitted(position, velocity, telescope)
        return telescope - emitted, points.sun_km + AU_KM * xs[:, None, _SUN] @ points.across_sun - emitted

    def residuals(self, xs: Array) -> Array:
        """The ranges come first, then the phases, and then the priors."""
        points = self.points
        priors = np.hstack([self.prior.z_scores(classical(xs[:, _ORBIT])), xs[:, _SUN] / _SUN_SIGMA_RAD])
        try:
            to_telescope, to_sun = self.seen(xs)
        except InsufficientData:
            return np.full((len(xs), 2 * len(points.tai_us) + priors.shape[1]), np.nan)
        ranges = (np.linalg.norm(to_telescope, axis=-1) - points.range_km) / points.range_sigma_km
        phases = (angle_between(to_sun, to_telescope) - points.phase_rad) / points.phase_sigma_rad
        return np.hstack([ranges, phases, priors])

    def _descend(self, start: Array, weights: Array) -> Array:
        return robust.minimise(
            lambda x: self.residuals(x[None])[0] * weights,
            lambda x, at_x: (self.residuals(_stepped(x)) * weights - at_x).T / _STEP,
            start,
            iterations=20,
            tolerance=0.05,
        ).x

    def solve(self, x: Array) -> _Solution | None:
        count = 2 * len(self.points.tai_us)
        # The valley is narrow and bent. Data that count for little at first let the fit cut the corner.
        for weight in _DATA_WEIGHTS:
            x = self._descend(x, np.append(np.full(count, weight), np.ones(7)))
        residuals = self.residuals(x[None])[0]
        jacobian = (self.residuals(_stepped(x)) - residuals).T / _STEP
        if not np.isfinite(jacobian).all():
            return None
        data, priors = np.split(residuals, [count])
        inflation = birge_ratio(data @ data, count)
        jacobian[:count] /= inflation
        observer = unit(self.seen(x[None])[0][0])
        turning = np.moveaxis(unit(self.seen(_stepped(x))[0]) - observer, 0, -1) / _STEP
        variances = ((turning @ np.linalg.pinv(jacobian)) ** 2).sum(axis=(1, 2))
        sigma_rad = float(np.sqrt((variances + (_SOURCE_ERROR_KM / self.points.range_km) ** 2).max()))
        return _Solution(x, observer, sigma_rad, float(priors @ priors + count * np.log(inflation)))

    def solutions(self, most_start_chi2: float = np.inf) -> list[_Solution]:
        """The solutions of a multi-start, best first. There are none unless the best is acceptable."""
        starts = self.points.starts(self.site, self.prior, most_start_chi2)
        starts = np.pad(starts, ((0, 0), (0, 4 if self.free_site else 2)))
        found = sorted(filter(None, map(self.solve, starts)), key=lambda each: each.misfit)
        return found if found and found[0].misfit < _MOST_MISFIT else []


def _stepped(x: Array) -> Array:
    return x + _STEP * np.eye(len(x))


def orbit_corrections(samples: Samples, site: Site, old: ElementSet) -> list[Correction]:
    """Those after which an orbit like the old one fits, in a dark sky. A slight one would change nothing."""
    points = NormalPoints.of(samples)
    prior = OrbitPrior.at(old, int(points.tai_us[points.middle]))
    fitting = []
    for each in corrections(site, int(points.tai_us[0])):
        problem = _Problem(replace(points, tai_us=points.tai_us + each.shift_us), each.site, prior)
        if not (each.is_slight or is_daylight(each.site, problem.points.tai_us)) and problem.solutions(_MOST_MISFIT):
            fitting.append(each)
    return fitting


def fit_orbit(samples: Samples, site: Site, old: ElementSet) -> FittedOrbit:
    points = NormalPoints.of(samples)
    problem = _Problem(points, site, OrbitPrior.at(old, int(points.tai_us[points.middle])))
    solutions = problem.solutions()
    if manoeuvred := not solutions:
        unlike = "no orbit like theirs gives the file's range and phase"
        if causes := name_causes(orbit_corrections(samples, site, old)):
            raise Misplaced(f"{unlike}, but {causes}; or else the site is wrong, or the object has manoeuvred")
        if elsewhere := replace(problem, free_site=True).solutions():
            other = moved(site, elsewhere[0].x[_SITE])
            raise Misplaced(
                f"{unlike} from this site, but one does from latitude "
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
    sigma_deg = float(np.degrees(best.sigma_rad))
    rivals = [each for each in solutions if each.misfit < best.misfit + REJECTION_CHI2]
    apart_deg = max(np.degrees(angle_between(best.observer, rival.observer).max()) for rival in rivals)
    if (doubt_deg := max(sigma_deg, apart_deg)) > ANGLE_TOLERANCE_DEG:
        raise InsufficientData(f"orbits {doubt_deg:.1f} deg apart on the sky fit the file's range and phase")
    return FittedOrbit(replace(problem.elements(best.x[None])[0], norad_id=old.norad_id), sigma_deg, manoeuvred)

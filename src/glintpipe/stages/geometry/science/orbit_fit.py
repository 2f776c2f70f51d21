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
from glintpipe.settings.site import Site
from glintpipe.stages.geometry.science.ageing import Remembered
from glintpipe.stages.geometry.science.arc import Arc, classical

WIDEST_SIGMA_DEG = 1.0
_SUN_SIGMA_RAD = np.radians(0.25)  # MMT-9's phase takes the Sun in another frame, which moves it by this much
_SOURCE_ERROR_KM = 1.0  # of the ephemeris that the file's columns were computed from
_ORBIT, _SUN, _SITE = slice(0, 6), slice(6, 8), slice(8, 10)
_STEP = 1e-7
_TRUSTS = (0.01, 0.1, 1.0)
_WORST_MISS, _WORST_SCATTER = 4.0, 3.0  # in standard errors: of anything known beforehand, and of the columns
_RIVAL_CHI2 = 16.0
_SAME_RAD = np.radians(0.5)


@dataclass(frozen=True)
class FittedOrbit:
    elements: ElementSet  # good for this pass only
    sigma_deg: float  # of the direction to the telescope, where it is worst
    manoeuvred: bool


@dataclass(frozen=True)
class _Trial:
    elements: ElementSet
    site: Site
    observer: Array
    sigma_rad: float
    cost: float
    holds: bool


@dataclass(frozen=True)
class _Problem:
    """The unknowns are equinoctial elements, two angles that move the Sun, and perhaps two that move the site."""

    arc: Arc
    site: Site
    known: Remembered

    def elements(self, x: Array) -> ElementSet:
        size, e, tilt, node, perigee = classical(x[_ORBIT])
        rev_day = np.sqrt(earth.GM_KM3_S2 / np.exp(3 * np.clip(size, 8, 15))) * 86_400 / (2 * np.pi)
        angles = np.degrees([tilt, node, perigee - node, x[5] - perigee]) % 360
        return ElementSet(None, int(self.arc.tai_us[self.arc.middle]), float(rev_day), float(e), *angles.tolist())

    def site_at(self, x: Array) -> Site:
        north, east = np.degrees(x[_SITE]) if len(x[_SITE]) else (0, 0)
        latitude = float(np.clip(self.site.latitude_deg + north, -90, 90))
        return Site(latitude, float(self.site.longitude_deg + east + 180) % 360 - 180, self.site.height_m)

    def seen(self, x: Array) -> tuple[Array, Array]:
        arc = self.arc
        sun_km = arc.sun_km + earth.AU_KM * x[_SUN] @ tangent_basis(arc.sun_km[arc.middle])
        telescope = arc.itrs_to_teme @ earth.site_itrs_km(self.site_at(x))
        return arc.seen(*propagate_teme(self.elements(x), arc.tai_us), telescope, sun_km)

    def residuals(self, x: Array) -> Array:
        """What was known beforehand comes last."""
        arc, before = self.arc, np.append(self.known.misses(classical(x[_ORBIT])), x[_SUN] / _SUN_SIGMA_RAD)
        try:
            to_telescope, phase_rad = self.seen(x)
        except InsufficientData:
            return np.full(2 * len(arc.tai_us) + len(before), np.nan)
        ranges = (np.linalg.norm(to_telescope, axis=1) - arc.range_km) / arc.range_sigma_km
        return np.concatenate([ranges, (phase_rad - arc.phase_rad) / arc.phase_sigma_rad, before])

    def _descend(self, start: Array, weights: Array) -> Array:
        def residuals(x: Array) -> Array:
            return self.residuals(x) * weights

        if not np.isfinite(residuals(start)).all():
            return start
        jacobian = robust.forward_differences(residuals, np.full(len(start), _STEP))
        return robust.minimise(residuals, jacobian, start, iterations=20, tolerance=0.05).x

    def trial(self, start: Array) -> _Trial | None:
        columns, steps = 2 * len(self.arc.tai_us), np.full(len(start), _STEP)
        x, jacobian = start, robust.forward_differences(self.residuals, steps)
        # The valley is narrow and bent. Columns that count for little at first let the fit cut the corner.
        for trust in _TRUSTS:
            x = self._descend(x, np.append(np.full(columns, trust), np.ones(7)))
        r = self.residuals(x)
        slopes = jacobian(x, r)
        if not np.isfinite(slopes).all():
            return None
        scatter = max(float(np.sqrt(np.mean(r[:columns] ** 2))), 1.0)
        slopes[:columns] /= scatter
        observer = unit(self.seen(x)[0])
        turning = robust.forward_differences(lambda y: unit(self.seen(y)[0]).ravel(), steps)(x, observer.ravel())
        variances = ((turning @ np.linalg.pinv(slopes)) ** 2).sum(axis=1).reshape(-1, 3).sum(axis=1)
        sigma_rad = float(np.sqrt((variances + (_SOURCE_ERROR_KM / self.arc.range_km) ** 2).max()))
        cost = float(r[columns:] @ r[columns:] + r[:columns] @ r[:columns] / scatter**2 + columns * np.log(scatter))
        holds = scatter < _WORST_SCATTER and bool(np.abs(r[columns:]).max() < _WORST_MISS)
        return _Trial(self.elements(x), self.site_at(x), observer, sigma_rad, cost, holds)

    def solutions(self, *, free_site: bool = False) -> list[_Trial]:
        """Best first; none if the best does not hold."""
        starts = np.pad(self.arc.starts(self.site, self.known), ((0, 0), (0, 4 if free_site else 2)))
        trials = sorted(filter(None, map(self.trial, starts)), key=lambda trial: (not trial.holds, trial.cost))
        return trials if trials and trials[0].holds else []


def _other_site(problem: _Problem) -> Site | None:
    """A west longitude given as east is too far off for the fit to walk there."""
    flipped = replace(problem, site=replace(problem.site, longitude_deg=-problem.site.longitude_deg))
    if flipped.solutions():
        return flipped.site
    return next((trial.site for trial in problem.solutions(free_site=True)), None)


def fit_orbit(samples: Samples, site: Site, old: ElementSet) -> FittedOrbit:
    arc = Arc.of(samples)
    problem = _Problem(arc, site, Remembered.at(old, int(arc.tai_us[arc.middle])))
    trials = problem.solutions()
    if manoeuvred := not trials:
        if other := _other_site(problem):
            raise InsufficientData(
                "no orbit like theirs gives the file's range and phase from this site, but one does from latitude "
                f"{other.latitude_deg:.1f}, longitude {other.longitude_deg:.1f}: the site is likely wrong "
                "(set `site`), or else the clock is, or the object has manoeuvred"
            )
        trials = replace(problem, known=problem.known.after_a_manoeuvre()).solutions()
    if not trials:
        raise InsufficientData(
            "no orbit of their inclination gives the file's range and phase: suspect the site, the time zone, "
            "or elements of another object"
        )
    best = trials[0]
    for rival in trials[1:]:
        apart_rad = float(angle_between(best.observer, rival.observer).max())
        if rival.cost < best.cost + _RIVAL_CHI2 and apart_rad > max(3 * best.sigma_rad, _SAME_RAD):
            raise InsufficientData(
                f"mirror orbits, {np.degrees(apart_rad):.0f} deg apart on the sky, fit the file's range and phase"
            )
    if (sigma_deg := float(np.degrees(best.sigma_rad))) > WIDEST_SIGMA_DEG:
        raise InsufficientData(f"the file's range and phase leave the direction uncertain by {sigma_deg:.1f} deg")
    return FittedOrbit(replace(best.elements, norad_id=old.norad_id), sigma_deg, manoeuvred)

"""The spin axis, from an object's passes."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from glintpipe.analyses import robust
from glintpipe.analyses.reflectance.coefficients import Coefficients
from glintpipe.analyses.reflectance.estimate import pearson_r
from glintpipe.analyses.reflectance.joint import offset_groups
from glintpipe.analyses.spin_axis.circles import Candidate, Cone, Crossing, intersect
from glintpipe.analyses.spin_axis.fit import SpinFit, fit_spin, straying_passes
from glintpipe.analyses.spin_axis.peaks import Turns, find_turns, observed_turns
from glintpipe.analyses.spin_axis.profile import sharpened
from glintpipe.body.model import Body
from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.lightcurve.observations import Observations, observe
from glintpipe.settings.reflectance import Reflectance
from glintpipe.settings.spin_axis import SpinAxis
from glintpipe.settings.sun import SUN_MAG

_FREE_CONE_RAD = np.radians(20)
_MISSED_SIGMAS = 5.0
_LEAST_CORRELATION = 0.7


@dataclass(frozen=True)
class SpinAxes:
    cone: Cone
    passes: list[Pass]  # those used, in the order of `data.source`
    data: Observations
    turns: list[Turns | None]
    blanks: dict[int, Array]  # the bisectors of passes that would have shown a double peak, and did not
    crossings: list[Crossing] = field(default_factory=list)
    fits: list[SpinFit] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)  # status and reason

    @property
    def allowed(self) -> list[Candidate]:
        """The candidates that the last method leaves standing."""
        return [each.candidate for each in self.fits or self.crossings if not each.candidate.separated]


def _cone(settings: SpinAxis, body: Body | None) -> Cone:
    angle = settings.cone_angle_deg
    if angle is None:
        rings = [part.facets for part in body.parts if part.profile is not None] if body else []
        facets = np.concatenate([np.zeros((0, 4)), *rings])
        facets = facets[(np.abs(facets[:, 2]) > 0.05) & (np.abs(facets[:, 2]) < 0.995)]
        if not len(facets):
            raise InsufficientData("no cone is known: give `cone_angle_deg`, or a body with a `revolve` cone")
        heights, ring = np.unique(facets[:, 2].round(6), return_inverse=True)
        angle = np.degrees(np.arccos(heights[np.bincount(ring, facets[:, 3]).argmax()]))
    return Cone(float(np.radians(angle)), float(np.radians(settings.nutation_deg)))


def _usable(
    passes: Sequence[Pass], periods_s: Sequence[float | None], sun_mag: float
) -> list[tuple[Pass, float | None]]:
    usable = []
    for one, period in zip(passes, periods_s, strict=True):
        try:
            usable += [(one, period)] if len(observe([one], sun_mag)) >= 20 else []
        except InsufficientData:
            continue
    if not usable:
        raise InsufficientData(
            "no usable geometry on any pass: it takes a site and fresh elements, or direction columns"
        )
    if not any(period for _, period in usable):
        raise InsufficientData("no pass with usable geometry has a period, so there is no cone signature to measure")
    return usable


def _find_pairs(data: Observations, periods_s: list[float | None], cone: Cone) -> list[Turns | None]:
    widest = float(cone.half_angle(np.linspace(-1, 1, 401)).max()) + np.radians(6)
    usual, turns = float(np.median([period for period in periods_s if period])), []
    for k, period in enumerate(periods_s):
        own = data.take(data.source == k)
        # The period stage may have given half a turn, or none. Half a turn apart, peaks are a cylinder's.
        tries = [period or usual, *([2 * period] if period and period < 0.7 * usual else [])][::-1]
        pairs = next((found for p in tries if (found := find_turns(own, p, min(widest, np.radians(84))))), None)
        turns.append(pairs and sharpened(own, pairs, cone.angle_rad))
    return turns


def _blanks(data: Observations, turns: list[Turns | None]) -> dict[int, Array]:
    """Only a pass as well sampled and as clean as those with peaks can testify that there were none."""
    found = [pairs for pairs in turns if pairs]
    period, width = (
        np.median([t.period_s for t in found]),
        np.median([t.width_rad * t.period_s / (2 * np.pi) for t in found]),
    )
    noise = np.median(data.relative_error[np.isin(data.source, [k for k, pairs in enumerate(turns) if pairs])])
    blanks = {}
    for k in (k for k, pairs in enumerate(turns) if pairs is None):
        own = data.take(data.source == k)
        if (
            observed_turns(own, float(period)) >= 3
            and own.cadence_s < 2 * width
            and np.median(own.relative_error) < 2 * noise
        ):
            blanks[k] = own.thinned(9).bisector
    return blanks


def _with_circles(axes: SpinAxes, settings: SpinAxis) -> SpinAxes:
    paired = [k for k, pairs in enumerate(axes.turns) if pairs]
    nights, notes = len({axes.passes[k].night for k in paired}), list(axes.notes)
    if nights < 2:
        return replace(
            axes, notes=[*notes, ("skipped", "one night with a double peak gives circles only: add another")]
        )
    sigma = np.radians(settings.cone_sigma_deg)
    if settings.fit_cone_angle and nights >= 4:
        sigma = sigma or _FREE_CONE_RAD
    elif settings.fit_cone_angle:
        notes.append(("warning", "the cone angle is taken as given: fitting it takes four nights with a double peak"))
    crossings = intersect([pairs for pairs in axes.turns if pairs], list(axes.blanks.values()), axes.cone, float(sigma))
    missed = [k for k, miss in zip([*paired, *axes.blanks], crossings[0].misses, strict=True) if miss > _MISSED_SIGMAS]
    # Any two circles may cross, so disagreement is weighed against the nights beyond those.
    if missed and 2 * len(missed) > len(paired) - len(set(missed) & set(paired)) - 1:
        reason = "the circles have no common point: the axis moves (set a time window), or the peaks are not the cone's"
        return replace(axes, notes=[*notes, ("skipped", reason)])
    if missed:
        dates = ", ".join(sorted({axes.passes[k].night for k in missed}))
        notes.append(("warning", f"the nights do not share one axis: the peaks of {dates} disagree; set a time window"))
    return replace(axes, crossings=crossings, notes=notes)


def _with_fits(axes: SpinAxes, settings: SpinAxis, body: Body, coefficients: Coefficients, threads: int) -> SpinAxes:
    groups, notes = offset_groups(axes.data, settings.offsets, [one.night for one in axes.passes]), list(axes.notes)
    poles = [crossing.candidate.pole for crossing in axes.crossings]
    with ThreadPoolExecutor(threads) as pool:
        fits = fit_spin(
            axes.data, axes.turns, poles, axes.cone, body, coefficients, drift=settings.drift, groups=groups, pool=pool
        )
    best = fits[0].fit
    if not (r := pearson_r(axes.data, best.model)) >= _LEAST_CORRELATION:
        reason = (
            f"no joint fit follows the data (Pearson's r is {r:.2f}): check the body, or try `drift` or a time window"
        )
        return replace(axes, notes=[*notes, ("skipped", reason)])
    if axes.data.errors_known and (excess := robust.scatter(best.solution.residuals)) > 1.5:
        mends = "try `drift`, `offsets`, a time window or a `reflectance` section"
        notes.append(
            (
                "warning",
                f"the joint fit misses by {excess:.1f} times the errors, so its sigmas may be too small: {mends}",
            )
        )
    if strays := straying_passes(best):
        dates = ", ".join(sorted({axes.passes[k].night for k in strays}))
        notes.append(
            ("warning", f"the nights do not share one axis and period in the joint fit: {dates} stray from it")
        )
    return replace(axes, fits=fits, notes=notes)


def find_spin_axis(
    passes: Sequence[Pass],
    periods_s: Sequence[float | None],
    settings: SpinAxis,
    body: Body | None = None,
    reflectance: Reflectance | None = None,
    *,
    sun_mag: float = SUN_MAG,
    threads: int = 1,
) -> SpinAxes:
    """`periods_s` has each pass's apparent period, or None. Without a body there are circles, and no joint fit."""
    usable, cone = _usable(passes, periods_s, sun_mag), _cone(settings, body)
    used = [one for one, _ in usable]
    data = observe(used, sun_mag)
    turns = _find_pairs(data, [period for _, period in usable], cone)
    if not any(turns):
        raise InsufficientData(
            f"no cone signature: none of the {len(used)} passes with geometry has a repeating double peak"
        )
    left_out = len(passes) - len(used)
    notes = (
        [("warning", f"{left_out} of {len(passes)} passes are left out, for want of geometry or samples")]
        if left_out
        else []
    )
    axes = _with_circles(SpinAxes(cone, used, data, turns, _blanks(data, turns), notes=notes), settings)
    if axes.crossings and body is None:
        axes.notes.append(("skipped", "the joint fit, which gives the sense of rotation, needs a `body`"))
    elif axes.crossings and body is not None:
        axes = _with_fits(axes, settings, body, Coefficients.chosen(body, reflectance), threads)
    if len(axes.allowed) > 1:
        axes.notes.append(("warning", f"the axis is ambiguous: {len(axes.allowed)} candidates fit the data"))
    return axes

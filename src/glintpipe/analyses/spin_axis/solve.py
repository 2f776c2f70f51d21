"""The spin axis, from an object's passes."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from glintpipe.analyses.reflectance.coefficients import Coefficients
from glintpipe.analyses.reflectance.estimate import pearson_r
from glintpipe.analyses.reflectance.joint import offset_groups
from glintpipe.analyses.spin_axis.circles import Candidate, Cone, Crossing, apart, intersect
from glintpipe.analyses.spin_axis.fit import SpinFit, fit_spin, straying_passes
from glintpipe.analyses.spin_axis.peaks import Turns
from glintpipe.analyses.spin_axis.signature import blank_passes, cone_angle_of, find_pairs
from glintpipe.body.model import Body
from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.fitting import robust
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


def _cone(settings: SpinAxis, body: Body | None, notes: list[tuple[str, str]]) -> Cone:
    own = cone_angle_of(body)
    if (angle := settings.cone_angle_deg or own) is None:
        raise InsufficientData("no cone is known: give `cone_angle_deg`, or a body with a `revolve` cone")
    if (
        own
        and min(abs(angle - own), abs(180 - angle - own)) > 0.3 + 2 * settings.cone_sigma_deg
        and not settings.fit_cone_angle
    ):
        notes.append(
            ("warning", f"`cone_angle_deg` is {angle:g}, but the body's cone has {own:.1f}: the circles may be far off")
        )
    return Cone(float(np.radians(angle)), float(np.radians(settings.nutation_deg)))


def _usable(
    passes: Sequence[Pass], periods_s: Sequence[float | None], sun_mag: float
) -> list[tuple[Pass, float | None]]:
    usable, lack = [], "too few samples"
    for one, period in zip(passes, periods_s, strict=True):
        try:
            usable += [(one, period)] if len(observe([one], sun_mag)) >= 20 else []
        except InsufficientData as shortfall:
            lack = str(shortfall)
    if not usable:
        raise InsufficientData(f"no pass can be used; of the last: {lack}")
    if not any(period for _, period in usable):
        raise InsufficientData("no pass with usable geometry has a period, so there is no cone signature to measure")
    return usable


def _with_circles(axes: SpinAxes, settings: SpinAxis) -> SpinAxes:
    paired = [k for k, pairs in enumerate(axes.turns) if pairs]
    nights, notes = len({axes.passes[k].night for k in paired}), list(axes.notes)
    if nights < 2:
        return replace(
            axes,
            notes=[
                *notes,
                ("skipped", "one night with a double peak gives circles only: add another, within any time window"),
            ],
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
    lines = [c.candidate for c in axes.crossings]
    if all(np.degrees(apart(c.pole, fits[0].candidate.pole, as_lines=True)) > 1 + 5 * c.sigma_deg for c in lines):
        notes.append(("warning", "the circles miss the joint fit's axis: check `cone_angle_deg` and `nutation_deg`"))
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
    notes: list[tuple[str, str]] = []
    usable, cone = _usable(passes, periods_s, sun_mag), _cone(settings, body, notes)
    used = [one for one, _ in usable]
    data = observe(used, sun_mag)
    turns = find_pairs(data, [period for _, period in usable], cone)
    if not any(turns):
        raise InsufficientData(
            "no cone signature: no pass with geometry has a repeating double peak that `cone_angle_deg` allows"
        )
    left_out = len(passes) - len(used)
    if left_out:
        notes.append(("warning", f"{left_out} of {len(passes)} passes are left out, for want of geometry or samples"))
    if any(np.isnan(cone.radii(pairs.half_angle_rad - np.radians(1))[:, 0]).mean() > 0.5 for pairs in turns if pairs):
        notes.append(("warning", "some peaks are further apart than this cone can put them: check `cone_angle_deg`"))
    axes = _with_circles(SpinAxes(cone, used, data, turns, blank_passes(data, turns), notes=notes), settings)
    if axes.crossings and body is None:
        axes.notes.append(("skipped", "the joint fit, which gives the sense of rotation, needs a `body`"))
    elif axes.crossings and body is not None:
        axes = _with_fits(axes, settings, body, Coefficients.chosen(body, reflectance), threads)
    if len(axes.allowed) > 1:
        axes.notes.append(("warning", f"the axis is ambiguous: {len(axes.allowed)} candidates fit the data"))
    return axes

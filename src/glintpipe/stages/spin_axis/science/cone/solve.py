"""Find the spin axis of an object with a cone: first from circles, and then by a fit of the body."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.data.significance import DETECTION_SIGMAS
from glintpipe.errors import InsufficientData
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations, observe, why_unusable
from glintpipe.settings.sun import SunMag
from glintpipe.stages.flashes.science.result import PassFlashes
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis.science.candidate import SAME_AXIS_RAD, Candidate, apart
from glintpipe.stages.spin_axis.science.cone.circles import Cone, Crossing, intersect
from glintpipe.stages.spin_axis.science.cone.peaks import PeakPairs
from glintpipe.stages.spin_axis.science.cone.signature import blank_passes, cone_angle_of, find_pairs
from glintpipe.stages.spin_axis.science.fit import SpinFit, starts_from_circles
from glintpipe.stages.spin_axis.science.joint import joint_fits
from glintpipe.stages.spin_axis.settings import SpinAxis

_FREE_CONE_RAD = np.radians(20)
_FEWEST_SAMPLES = {"glossy": 20, "lommel-seeliger": 5}  # in a pass: an asteroid's curve has no sharp features
_SAME_CONE_DEG = 0.3  # a config's rounding
_FEWEST_NIGHTS_FOR_CONE = 4  # one more than the unknowns
_HALF_ANGLE_SLACK_RAD = np.radians(1)  # peaks near the cone's limit may pass it by their error


@dataclass(frozen=True)
class ConeSolution:
    cone: Cone
    passes: list[Pass]  # in the order of `data.source`
    data: Observations
    peak_pairs: list[PeakPairs | None]
    blanks: dict[int, Array]  # the bisectors of passes that would have shown a double peak, and did not
    crossings: list[Crossing] = field(default_factory=list)
    fits: list[SpinFit] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)  # status and reason

    @property
    def allowed(self) -> list[Candidate]:
        """The candidates that the joint fit, or else the circles, do not reject."""
        return [each.candidate for each in self.fits or self.crossings if not each.candidate.is_rejected]


def _cone(settings: SpinAxis, body: Body | None, notes: list[tuple[str, str]]) -> Cone:
    own = cone_angle_of(body)
    if (angle := settings.cone_angle_deg or own) is None:
        raise InsufficientData("no cone is known: give `cone_angle_deg`, or a body with a `revolve` cone")
    tolerance_deg = _SAME_CONE_DEG + 2 * settings.cone_sigma_deg
    if own and not settings.fit_cone_angle and min(abs(angle - own), abs(180 - angle - own)) > tolerance_deg:
        reason = f"`cone_angle_deg` is {angle:g}, but the body's cone has {own:.1f}: the circles may be far off"
        notes.append(("warning", reason))
    return Cone(float(np.radians(angle)), float(np.radians(settings.nutation_deg)))


def usable_passes(passes: Sequence[Pass], surface: str = "glossy") -> list[Pass]:
    reasons = [why_unusable(one, fewest=_FEWEST_SAMPLES[surface]) for one in passes]
    if all(reasons):
        raise InsufficientData(f"no pass can be used; of the last: {reasons[-1]}" if passes else "there are no passes")
    return [one for one, reason in zip(passes, reasons, strict=True) if not reason]


def _with_circles(axes: ConeSolution, settings: SpinAxis) -> ConeSolution:
    paired = [k for k, pairs in enumerate(axes.peak_pairs) if pairs]
    nights = len({axes.passes[k].night for k in paired})
    notes = list(axes.notes)
    if nights < 2:
        reason = "one night with a double peak gives circles only: add another, within any time window"
        return replace(axes, notes=[*notes, ("skipped", reason)])
    sigma = np.radians(settings.cone_sigma_deg)
    if settings.fit_cone_angle and nights >= _FEWEST_NIGHTS_FOR_CONE:
        sigma = sigma or _FREE_CONE_RAD
    elif settings.fit_cone_angle:
        notes.append(("warning", "the cone angle is taken as given: fitting it takes four nights with a double peak"))
    crossings = intersect(
        [pairs for pairs in axes.peak_pairs if pairs], list(axes.blanks.values()), axes.cone, float(sigma)
    )
    missed = np.array([*paired, *axes.blanks])[crossings[0].z_scores > DETECTION_SIGMAS].tolist()
    # Any two circles may cross, so disagreement is weighed against the nights beyond those.
    if missed and 2 * len(missed) > len(set(paired) - set(missed)) - 1:
        reason = "the circles have no common point: the axis moves (set a time window), or the peaks are not the cone's"
        return replace(axes, notes=[*notes, ("skipped", reason)])
    if missed:
        dates = ", ".join(sorted({axes.passes[k].night for k in missed}))
        notes.append(("warning", f"the nights do not share one axis: the peaks of {dates} disagree; set a time window"))
    crossings = [replace(c, candidate=c.candidate.widened(direction_sigma_rad(axes.passes))) for c in crossings]
    return replace(axes, crossings=crossings, notes=notes)


def _with_fits(
    axes: ConeSolution, settings: SpinAxis, body: Body, reflectance: Reflectance | None, threads: int
) -> ConeSolution:
    candidates = [crossing.candidate for crossing in axes.crossings]
    poles = [candidate.pole for candidate in candidates]
    starts = starts_from_circles(axes.data, axes.peak_pairs, poles, axes.cone, body, drift=settings.drift)
    fits, notes = joint_fits(axes.passes, axes.data, starts, body, reflectance, settings.offsets, threads)
    if fits and all(
        apart(c.pole, fits[0].candidate.pole, as_lines=True)
        > max(SAME_AXIS_RAD, DETECTION_SIGMAS * np.radians(c.sigma_deg))
        for c in candidates
    ):
        notes.append(("warning", "the circles miss the joint fit's axis: check `cone_angle_deg` and `nutation_deg`"))
    return replace(axes, fits=fits, notes=axes.notes + notes)


def find_spin_axis(
    passes: Sequence[Pass],
    periods_s: Sequence[float | None],
    settings: SpinAxis,
    body: Body | None = None,
    reflectance: Reflectance | None = None,
    *,
    flashes: Sequence[PassFlashes | None] = (),
    sun_mag: SunMag = None,
    threads: int = 1,
) -> ConeSolution:
    """`periods_s` has each usable pass's apparent period, or None. Without a body there is no joint fit."""
    notes: list[tuple[str, str]] = []
    cone = _cone(settings, body, notes)
    data = observe(passes, sun_mag)
    if not any(periods_s):
        raise InsufficientData("no pass with usable geometry has a period, so there is no cone signature to measure")
    peak_pairs = find_pairs(passes, data, periods_s, cone, flashes or [None] * len(passes))
    if not any(peak_pairs):
        raise InsufficientData(
            "no cone signature: no pass with geometry has a repeating double peak that `cone_angle_deg` allows"
        )
    radii = (cone.radii(pairs.half_angle_rad - _HALF_ANGLE_SLACK_RAD)[:, 0] for pairs in peak_pairs if pairs)
    if any(np.isnan(each).mean() > 0.5 for each in radii):
        notes.append(("warning", "some peaks are further apart than this cone can put them: check `cone_angle_deg`"))
    axes = _with_circles(
        ConeSolution(cone, list(passes), data, peak_pairs, blank_passes(data, peak_pairs), notes=notes), settings
    )
    if axes.crossings and body is None:
        axes.notes.append(("skipped", "the joint fit, which gives the sense of rotation, needs a `body`"))
    elif axes.crossings and body is not None:
        axes = _with_fits(axes, settings, body, reflectance, threads)
    if len(axes.allowed) > 1:
        axes.notes.append(("warning", f"the axis is ambiguous: {len(axes.allowed)} candidates fit the data"))
    return axes

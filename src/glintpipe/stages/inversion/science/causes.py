"""The common causes of a poor fit that are no fault of the body, each as another problem to try."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from glintpipe.attitude.polish import CLOUD_WAVES
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.data.arrays import angle_between, even_indices
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.geometry.geometry import from_elements
from glintpipe.geometry.mistakes import Correction, corrections, name_causes
from glintpipe.geometry.visibility import in_dark_sky
from glintpipe.model.motion import compose
from glintpipe.model.observations import Observations, observe
from glintpipe.settings.sun import SunMag

_SAMPLES_A_WAVE = 6  # of cloud, at the least: with fewer it could follow any curve
_LEAST_RANGE_CHANGE = 0.05  # relative: a scaling to 1,000 km cannot else be told from a zero point
_LEAST_TURN_RAD = np.radians(0.5)  # a correction that turns the view by less changes no attitude that matters
_MOST_CORRECTIONS = 6  # for the cost. A high orbit is in view in many time zones.
_CHECKED_SAMPLES = 5
_LEAST_KEPT_SHARE = 0.9  # of the samples: a clock that is right may move a few at the end into the shadow


@dataclass(frozen=True)
class Cause:
    words: str
    problem: Problem  # with the cause removed, or fitted
    is_mistake: bool = True  # the user must mend it. Any other is fitted, and the attitude is given.

    def moved(self, guess: Guess, stated: Observations) -> Guess:
        """The same attitude towards the Sun and the observer, which a wrong clock or site puts elsewhere."""
        views = (np.array(data.directions_at(guess.state.time_s)) for data in (self.problem.data, stated))
        turn = Rotation.align_vectors(*views)[0].as_quat(scalar_first=True)
        return replace(guess, state=replace(guess.state, quaternion=compose(turn, guess.state.quaternion)))


def _corrected(one: Pass, correction: Correction) -> Pass:
    samples = one.samples.delayed(correction.shift_us)
    located = from_elements(one.elements[0], samples.tai_us, correction.site)
    located = replace(located, opaque_km=one.geometry.opaque_km, earthshine=one.geometry.earthshine)
    return replace(one, samples=samples, located=located)


def _likely_corrections(one: Pass) -> Iterator[Correction]:
    """Those that change the view, and leave the object in sight. The slight ones come first."""
    if one.site is None or not one.elements or one.samples.sensor_km is not None:
        return
    few = one.take(even_indices(len(one), _CHECKED_SAMPLES))
    for each in sorted(corrections(one.site, one.start_tai_us), key=lambda each: not each.is_slight):
        with suppress(InsufficientData):
            moved = _corrected(few, each)
            in_sight = each.is_slight or in_dark_sky(moved.geometry, each.site, moved.samples.tai_us)[0].all()
            if in_sight and angle_between(moved.geometry.bisector, few.geometry.bisector).max() > _LEAST_TURN_RAD:
                yield each


def _scaled_back(one: Pass) -> Pass:
    return one if one.was_normalised else replace(one, samples=one.samples.scaled((1000 / one.geometry.range_km) ** 2))


def _read_as_flux(one: Pass) -> Pass:
    return replace(one, samples=replace(one.samples, flux=np.nan_to_num(one.mag), flux_err=None))


def _mistakes(passes: Sequence[Pass]) -> Iterator[tuple[str, list[Pass], bool]]:
    """The words for each, the passes without it, and whether their zero point is then unknown."""
    for each in list(_likely_corrections(passes[0]))[:_MOST_CORRECTIONS] if len(passes) == 1 else ():
        or_else = ", or if the elements are that far off along the track" if each.is_slight else ""
        yield name_causes([each]) + or_else, [_corrected(passes[0], each)], False
    suspects = [one for one in passes if not one.was_normalised]
    if any(np.ptp(np.log(one.geometry.range_km)) > _LEAST_RANGE_CHANGE for one in suspects):
        words = "the data fit if the magnitudes are already scaled to 1,000 km (set `normalised_to_km: 1000`)"
        yield words, list(map(_scaled_back, passes)), False
    words = "the data fit if the column of magnitudes holds a flux (name it `flux` in `columns`)"
    yield words, list(map(_read_as_flux, passes)), True


def causes(passes: Sequence[Pass], problem: Problem, sun_mag: SunMag) -> Iterator[Cause]:
    """Those that add the fewest unknowns come first. `problem` has the body as given."""
    with_offset = replace(problem.settings, fit_offset=True)
    for words, mended, is_relative in _mistakes(passes):
        with suppress(InsufficientData):
            data = observe(mended, sun_mag).thinned(len(problem.data))
            # A time or a site that puts the object in the Earth's shadow leaves fewer samples, which fit too easily.
            if len(data) >= _LEAST_KEPT_SHARE * len(problem.data):
                settings = with_offset if is_relative else problem.settings
                yield Cause(words, replace(problem, data=data, settings=settings))
    if not problem.fits_offset:
        words = "a zero point is fitted, as the level is off: check the calibration, or set `fit_offset: true`"
        yield Cause(words, replace(problem, settings=with_offset), is_mistake=False)
    if len(problem.data) >= _SAMPLES_A_WAVE * CLOUD_WAVES * len(passes):
        words = "a slow change of the light is fitted as cloud; `exclude` can leave out the worst of it"
        yield Cause(words, replace(problem, is_cloudy=True), is_mistake=False)

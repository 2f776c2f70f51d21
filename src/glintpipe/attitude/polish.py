"""The final fit of one solution: float64, the closed form, exposure averaging, error weights."""

from dataclasses import replace

import numpy as np

from glintpipe.attitude.problem import Guess, Problem
from glintpipe.data.arrays import Array
from glintpipe.data.photometry import MAG_PER_LOG, flux_from_mag
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.freedom import FREE, Freedom
from glintpipe.inference.fitting.joint import JointFit, Setup, corrected, fit_once
from glintpipe.inference.fitting.motions import Tumbling
from glintpipe.model.body.model import Body
from glintpipe.model.motion import State, angle_apart, euler_coefficients, inertia_ratios
from glintpipe.model.observations import Observations

TumblingFit = JointFit[Tumbling]
_MOST_STEPS = 40
_MOST_SAMPLES_WHILE_GROWING = 400
_GROWTH = 2.5  # of the fitted stretch: the rate's error then turns the body by well under a lobe
_TOLERANCE_CHI2 = 0.01  # a tenth of a sigma
_ROUGH_TOLERANCE_CHI2 = 0.1  # steps cost more, and the model's own error is larger
_HAZE_MAG = 0.04  # an assumption: the root mean square change of the air within a pass
CLOUD_WAVES, _CLOUD_MAG = 20, 0.25  # assumptions too: thin cloud changes faster, and by more
_SETTLED_RAD = np.radians(0.1)  # empirical: the ray tracer's correction does not change over less


def state_of(fit: TumblingFit) -> State:
    return fit.motion.states[0]


def offsets_of(fit: TumblingFit) -> Array:
    """The magnitude offset of each pass and filter, if they were fitted."""
    assert fit.setup.offsets_mag is not None
    return fit.setup.offsets_mag


def guess_of(fit: TumblingFit) -> Guess:
    gain = float(flux_from_mag(offsets_of(fit).mean())) if len(offsets_of(fit)) else 1.0
    return Guess(state_of(fit), gain, body=fit.setup.given and replace(fit.body, inertia=state_of(fit).inertia))


def is_traced(fit: TumblingFit) -> bool:
    return isinstance(fit.setup.correction, np.ndarray)


def misfit_ratio(problem: Problem, fit: TumblingFit, model_error: float) -> float:
    """The misfit, over what the noise and this relative error of the model explain."""
    data = problem.data
    expected = np.hypot(data.relative_error if data.errors_known else 0.0, model_error) + 1e-12
    return robust.scatter(fit.solution.residuals * data.relative_error / expected, len(fit.solution.x))


def _setup(problem: Problem, data: Observations, guess: Guess) -> Setup[Tumbling]:
    state = guess.state
    freedom = Freedom(inertia=FREE if problem.settings.fit_inertia else problem.sigma.inertia)
    if problem.is_cloudy:
        freedom = replace(freedom, haze_mag=_CLOUD_MAG, haze_waves=CLOUD_WAVES)
    if problem.fits_inertia and problem.roll_is_hidden:
        # The search does not know that the moments about x and y are equal.
        state = replace(state, inertia=inertia_ratios(euler_coefficients(state.inertia)[0] * np.array([1, -1])))
    setup = Setup(data, problem.body, Tumbling([state], problem.roll_is_hidden), freedom=freedom)
    if not problem.fits_offset:
        return setup
    groups = 1 + np.unique(np.char.add(data.source.astype(str), data.filter), return_inverse=True)[1]
    return replace(setup, groups=groups, offsets_mag=np.full(groups.max(), -MAG_PER_LOG * np.log(guess.gain)))


def _with_free_body(setup: Setup[Tumbling], problem: Problem, start: Body | None) -> Setup[Tumbling]:
    given = problem.body
    sigma = problem.sigma
    freedom = replace(setup.freedom, sizes=sigma.size, materials=sigma.brdf, clutter=1.0)
    freedom = replace(freedom, haze_mag=freedom.haze_mag or _HAZE_MAG)
    setup = replace(setup, coefficients=Coefficients.all_of(given), freedom=freedom)
    return replace(setup, body=start or given, given=given, other_passes=problem.other_passes)


def extend(problem: Problem, guess: Guess, reach_s: float) -> Guess:
    """Carry a solution that holds within `reach_s` of its epoch over the whole pass, without losing a turn."""
    away = np.abs(problem.data.time_s - guess.state.time_s)
    while reach_s < away.max():
        reach_s *= _GROWTH
        near = problem.data.take(away <= reach_s).thinned(_MOST_SAMPLES_WHILE_GROWING)
        guess = guess_of(fit_once(_setup(problem, near, guess), 6, _TOLERANCE_CHI2))
    return guess


def polish(problem: Problem, guess: Guess, iterations: int = _MOST_STEPS, *, correlated: bool = True) -> TumblingFit:
    """Fit from a guess, with the epoch at the middle of the pass, where the state is best known."""
    centred = replace(guess, state=guess.state.at(problem.data.middle_s))
    setup = _setup(problem, problem.data, centred)
    if problem.is_rough:
        return fit_once(
            _with_free_body(setup, problem, guess.body), iterations, _ROUGH_TOLERANCE_CHI2, correlated=correlated
        )
    return fit_once(setup, iterations, _TOLERANCE_CHI2)


def retrace(fit: TumblingFit) -> TumblingFit:
    """Refit with the fast model scaled to the ray tracer at the solution, until that settles."""
    for _ in range(3):
        before = state_of(fit)
        fit = fit_once(corrected(fit.setup), tolerance=_TOLERANCE_CHI2)
        if angle_apart(before.quaternion, state_of(fit).quaternion) < _SETTLED_RAD:
            break
    return fit

"""What a search works on, and its view of the data through the float32 kernels."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glintpipe.data.arrays import Array, bin_means, bin_medians, unit
from glintpipe.data.filters import is_like_v
from glintpipe.inference.fitting.body_likelihood import BodyLikelihood
from glintpipe.inference.fitting.rough import prior_mean_body, with_model_error
from glintpipe.kernels.block import Surface
from glintpipe.kernels.descent import descend
from glintpipe.kernels.particles import Window
from glintpipe.model.body.model import Body
from glintpipe.model.forward import Exposures
from glintpipe.model.motion import State, euler_coefficients, inertia_ratios, paths
from glintpipe.model.observations import Observations
from glintpipe.settings.body import EXACT, BodySigma
from glintpipe.settings.inversion import Inversion

# These shape the search alone, not the final fit. All are empirical.
_FLOOR = 0.1  # of the median brightness: the search does not chase ratios below this
_ROUGH_FLOOR = 0.25  # the minima are where a rough shape is most wrong
_COARSE_MESH_ERROR, _FINE_MESH_ERROR = 0.08, 0.01  # of merged facets; an exact body's final fit has them all
_SCORED_SAMPLES = 300

_MOST_ROUGH_SAMPLES = 1500  # empirical: more say nothing new, as the model's faults are correlated


@dataclass(frozen=True)
class Guess:
    """A motion from which a fit can start."""

    state: State
    gain: float  # on the model's brightness
    score: float = np.inf  # the search's misfit, from `Problem.scored`
    body: Body | None = None  # as a fit has changed it


@dataclass(frozen=True)
class BinnedCurve:
    """The light curve at the resolution that one rate needs."""

    time_s: Array
    sun: Array
    observer: Array
    measured: Array
    floor: Array  # these two are as in `Window`
    clutter: Array

    def window(self, epoch_s: float, rows: Array, longest_step_s: float) -> Window:
        """The given rows, for particles whose states stand at `epoch_s`."""
        first_later = int(self.time_s[rows].searchsorted(epoch_s))
        order = np.concatenate([rows[first_later:], rows[:first_later][::-1]])
        turnaround = len(rows) - first_later
        time_s = self.time_s[order]
        gaps = time_s - epoch_s
        gaps[1:] = time_s[1:] - time_s[:-1]
        gaps[turnaround : turnaround + 1] = time_s[turnaround : turnaround + 1] - epoch_s
        steps = np.ceil(np.abs(gaps) / longest_step_s).astype(np.int64)
        seen = self.sun, self.observer, self.measured, self.floor, self.clutter
        columns = (column.take(order, axis=0).astype(np.float32) for column in seen)
        return Window((gaps / np.maximum(steps, 1)).astype(np.float32), steps, turnaround, *columns)


@dataclass(frozen=True)
class Problem:
    """The data, the body, and what may be fitted."""

    data: Observations
    body: Body
    settings: Inversion
    sigma: BodySigma = EXACT  # how far the fit may change the body
    other_passes: BodyLikelihood | None = None  # what they say of the body
    is_cloudy: bool = False  # then the fit allows the light a slow change of its own

    def loosened(self, sigma: BodySigma) -> "Problem":
        """The same problem with the body as an estimate, which the fit may change within `sigma`."""
        data = with_model_error(self.data.thinned(_MOST_ROUGH_SAMPLES), sigma)
        body = prior_mean_body(replace(self.coarse.body, inertia=self.inertia), sigma)
        return replace(self, data=data, body=body, sigma=sigma)

    @cached_property
    def coarse(self) -> "Problem":
        """The same problem with a large mesh's like normals merged, or this very one if there are none to merge."""
        body = self.body if self.body.model_error else self.body.coarsened(_FINE_MESH_ERROR)
        return self if body is self.body else replace(self, body=body)

    @property
    def is_rough(self) -> bool:
        return self.sigma != EXACT

    @property
    def fits_inertia(self) -> bool:
        return self.settings.fit_inertia or self.sigma.inertia > 0

    @property
    def fits_offset(self) -> bool:
        """A body's reflectances are for V, so its colour is an offset in any other filter."""
        return self.settings.fit_offset or self.is_cloudy or not self.sigma.look_is_exact or self._has_colour

    @cached_property
    def _has_colour(self) -> bool:
        first, *others = np.unique(self.data.filter).tolist()
        return bool(others) or not is_like_v(first)

    @cached_property
    def fastest_rad_s(self) -> float:
        """Burton and Frueh's Eq. 10, unless the user knows better."""
        return self.settings.max_rate_rad_s or np.pi / self.data.cadence_s

    @cached_property
    def inertia(self) -> Array:
        unknown = self.settings.fit_inertia and self.body.inertia is None
        return np.array([1.0, 1.2, 1.4]) if unknown else self.body.moments()

    @cached_property
    def roll_is_hidden(self) -> bool:
        """Whether a turn about z changes neither the look of the body nor its motion."""
        return self.body.of_revolution and (
            self.settings.fit_inertia or math.isclose(self.inertia[0], self.inertia[1], rel_tol=1e-6)
        )

    @cached_property
    def free(self) -> Array:
        """The descent kernel's unknowns."""
        return np.flatnonzero([True] * 6 + [self.fits_inertia] * 2 + [self.fits_offset])

    @cached_property
    def surfaces(self) -> tuple[Surface, Surface]:
        """A blurred surface, with glints broad enough to be found from afar, and the true one."""
        blurred = self.body.with_materials([material.broadened(0.1) for material in self.body.materials], refacet=True)
        return blurred.coarsened(_COARSE_MESH_ERROR).surface(np.float32, coarse=True), self.body.surface(np.float32)

    @cached_property
    def floor(self) -> float:
        """The brightness below which the search weighs differences, not ratios."""
        return (_ROUGH_FLOOR if self.body.clutter else _FLOOR) * float(np.median(np.abs(self.data.measured)))

    def binned(self, bin_s: float = 0.0) -> BinnedCurve:
        """One sample for each stretch of `bin_s` and source, at its median, which drops passing stars."""
        data = self.data
        if bin_s < 2 * data.cadence_s:
            return self._curve(data.time_s, data.sun, data.observer, data.measured, data.error)
        cell = ((data.time_s - data.time_s[0]) // bin_s).astype(np.int64) * (data.source.max() + 1) + data.source
        order = np.lexsort((data.measured, cell))
        _, starts, counts = np.unique(cell[order], return_index=True, return_counts=True)
        median = bin_medians(data.measured[order], starts)
        time, error = (bin_means(column[order], starts) for column in (data.time_s, data.error))
        sun, observer = (unit(np.add.reduceat(column[order], starts)) for column in (data.sun, data.observer))
        by_time = np.argsort(time, kind="stable")
        return self._curve(*(column[by_time] for column in (time, sun, observer, median, error / np.sqrt(counts))))

    def _curve(self, time_s: Array, sun: Array, observer: Array, measured: Array, error: Array) -> BinnedCurve:
        clutter = self.body.clutter
        clutter_light = clutter.evened().brightness(sun, observer) if clutter else np.zeros(len(time_s))
        return BinnedCurve(time_s, sun, observer, measured, self.floor + error, clutter_light)

    def descend(
        self, particles: Array, window: Window, reach_s: float, fastest: float, iterations: int, *, blurred: bool
    ) -> Array:
        """Improve particles in place on a window that extends `reach_s` from their epoch."""
        inertia_scale = min(0.5 if self.settings.fit_inertia else 2 * self.sigma.inertia, 3 / (fastest * reach_s))
        scales = np.array([1, 1, 1, *[1.5 / reach_s] * 3, inertia_scale, inertia_scale, 1], np.float32)
        surface = self.surfaces[0 if blurred else 1]
        return descend(surface, window, particles, self.free, scales, float(fastest), iterations)

    def particles(self, guesses: list[Guess], epoch_s: float) -> Array:
        """The guesses as rows for the kernels."""
        states = [guess.state.at(epoch_s) for guess in guesses]
        motions = [[*state.quaternion, *state.rate_rad_s, *euler_coefficients(state.inertia)] for state in states]
        return np.column_stack([motions, [guess.gain for guess in guesses]]).astype(np.float32)

    def guess(self, particle: Array, epoch_s: float) -> Guess:
        values = particle.astype(float)
        inertia = inertia_ratios(values[7:9]) if self.fits_inertia else self.inertia
        return Guess(State(epoch_s, unit(values[:4]), values[4:7], inertia), values[9])

    @cached_property
    def _scored(self) -> Observations:
        return self.data.thinned(_SCORED_SAMPLES)

    @cached_property
    def _exposures(self) -> Exposures:
        return self._scored.exposures(1)

    def scored(self, guesses: list[Guess]) -> list[Guess]:
        """Score guesses by a bounded relative misfit, on samples that are common to all searches."""
        data = self._scored
        gains = np.array([[guess.gain] for guess in guesses])
        attitudes = paths([guess.state for guess in guesses], data.time_s)[0]
        views = zip(*map(self._exposures.views, attitudes), strict=True)
        model = gains * self.body.brightness(*map(np.concatenate, views)).reshape(len(guesses), -1)
        square = (2 * (model - data.measured) / (model + np.abs(data.measured) + 2 * (self.floor + data.error))) ** 2
        scores = np.fmin((square / (1 + 4 * square)).sum(axis=1) / len(data), np.inf).tolist()
        return [Guess(guess.state, guess.gain, score) for guess, score in zip(guesses, scores, strict=True)]

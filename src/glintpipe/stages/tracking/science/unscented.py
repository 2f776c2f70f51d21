"""One run of the unscented filter over a pass, and the Rauch-Tung-Striebel smoother back over it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_closing, uniform_filter1d

from glintpipe.data.arrays import Array
from glintpipe.kernels.torqued import Dynamics, integrate
from glintpipe.model.body.model import Body
from glintpipe.model.forward import nodes_needed
from glintpipe.model.observations import Observations
from glintpipe.stages.tracking.science.belief import POINTS, Belief, offsets_from, process_noise
from glintpipe.stages.tracking.science.constraint import Constraint, constrained

_GATE = 3.0  # an innovation beyond this counts for less and less
_WINDOW = 15
_LOST = 3.6  # the mean of the squared innovations, each capped at the gate, over a window
_LASTING_LOST = _LOST / 1.7  # a longer window averages chance away, so its limit is lower


def _strain(innovations: Array) -> Array:
    return np.minimum(innovations**2, _GATE**2)


def within_noise(misses: Array) -> Array:
    """Where a run of misses, in standard errors, is no worse than noise and a passing star."""
    sudden, lasting = (uniform_filter1d(_strain(misses), n * _WINDOW, mode="mirror") for n in (1, 5))
    lost = (sudden > _LOST) | (lasting > _LASTING_LOST)
    # A moment of agreement between two losses is chance.
    return ~(lost | binary_closing(lost, np.ones(2 * _WINDOW)))


@dataclass(frozen=True)
class Run:
    predicted: list[Belief]
    filtered: list[Belief]
    gains: list[Array]
    innovations: Array  # in their own standard errors
    surprises: Array  # -2 log likelihood of each sample, robustly
    constrained_s: list[float]

    @cached_property
    def in_lock(self) -> Array:
        return within_noise(self.innovations)

    def smoothed(self) -> list[Belief]:
        beliefs = [self.filtered[-1]]
        for own, ahead, gain in zip(self.filtered[-2::-1], self.predicted[:0:-1], self.gains[:0:-1], strict=True):
            offset = gain @ offsets_from(ahead.mean, beliefs[-1].mean[None])[0]
            beliefs.append(
                own.shifted(offset, own.covariance + gain @ (beliefs[-1].covariance - ahead.covariance) @ gain.T)
            )
        return beliefs[::-1]


@dataclass(frozen=True)
class Filter:
    data: Observations
    body: Body
    dynamics: Dynamics
    constraints: Sequence[Constraint]
    rate_noise_rad_s: float

    def light(self, states: Array, sample: int, nodes: int) -> Array:
        """The brightness of each state, averaged over the sample's exposure."""
        exposure = self.data.exposures(nodes, slice(sample, sample + 1))
        at = integrate(self.dynamics, states, float(self.data.time_s[sample]), exposure.time_s)
        spread = replace(
            exposure, sun=np.tile(exposure.sun, (len(states), 1)), observer=np.tile(exposure.observer, (len(states), 1))
        )
        return spread.brightness(self.body, np.ascontiguousarray(at[:, :, :4].swapaxes(0, 1).reshape(-1, 4)))

    def _measured(self, belief: Belief, sample: int, nodes: int) -> tuple[Belief, float, float]:
        offsets, states = belief.sigma_points()
        residuals = self.data.residuals(self.light(states, sample, nodes), sample)
        mean = residuals[1:].mean()
        changes = residuals[1:] - mean
        # The centre's distance from the mean shows how curved the light is over the points.
        spread = changes @ changes / POINTS + 2 * (residuals[0] - mean) ** 2 + 1
        innovation = -mean / np.sqrt(spread)
        doubted = spread * max(abs(innovation) / _GATE, 1) ** 3
        updated = belief.updated(
            offsets[1:], (changes @ offsets[1:] / POINTS)[:, None], np.array([-mean]), np.array([[doubted]])
        )
        return updated, innovation, np.log(spread) + _GATE**2 * np.log1p((innovation / _GATE) ** 2)

    def run(self, start: Belief, kicks: Mapping[int, float] | None = None) -> Run:
        """`kicks` says by how much the rate may jump before certain samples."""
        times, belief = self.data.time_s, start
        nodes = nodes_needed(self.body, float(np.linalg.norm(start.mean[4:])), self.data.exposure_s)
        run = Run([], [], [], np.zeros(len(times)), np.zeros(len(times)), [])
        waiting = sorted(self.constraints, key=lambda each: each.onset_s)
        for k, time_s in enumerate(times.tolist()):
            noise = process_noise(self.rate_noise_rad_s, abs(time_s - belief.time_s))
            noise[3:, 3:] += (kicks or {}).get(k, 0.0) ** 2 * np.eye(3)
            belief, gain = belief.predicted(self.dynamics, time_s, noise)
            run.predicted.append(belief)
            run.gains.append(gain)
            while waiting and waiting[0].onset_s <= time_s:
                in_lock = _strain(run.innovations[max(k - _WINDOW, 0) : k]).sum() < _LOST * _WINDOW
                if moved := constrained(belief, self.dynamics, waiting[0], in_lock=bool(in_lock)):
                    belief = moved
                    run.constrained_s.append(waiting[0].peak_s)
                del waiting[0]
            belief, run.innovations[k], run.surprises[k] = self._measured(belief, k, nodes)
            run.filtered.append(belief)
        return run

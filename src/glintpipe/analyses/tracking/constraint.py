"""Matsushita et al.'s constraint: at a glint, some facet's normal lies within its lobe of the bisector."""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.analyses.tracking.belief import Belief
from glintpipe.body.model import Body
from glintpipe.data.arrays import Array, angle_between, dot, tangent_basis, unit
from glintpipe.kernels.torqued import Dynamics, integrate
from glintpipe.lightcurve.motion import in_body, in_space
from glintpipe.lightcurve.observations import Observations

_MOST_FACETS = 60
_TIMING = 0.4  # in widths of the lobe: how well the peak's time marks the closest approach
_CONFIDENT_CHI2 = 9.0


@dataclass(frozen=True)
class Glinter:
    """A facet that could have given a glint."""

    normal: Array
    width_rad: float
    miss_rad: float  # that its peak's brightness implies
    surprise: float  # chi-squared, if it cannot be that bright


@dataclass(frozen=True)
class Constraint:
    onset_s: float  # it acts from the glint's foot, before the flank can mislead the filter
    peak_s: float
    bisector: Array
    glinters: list[Glinter]


def constraint_at(body: Body, data: Observations, peak_s: float, duration_s: float) -> Constraint:
    sun, observer = data.directions_at(peak_s)
    bisector, seen = unit(sun + observer), float(np.interp(peak_s, data.time_s, data.measured))
    cosine, glinters = float(bisector @ sun), []
    facets = [(part, facet) for part in body.parts if part.material.mirror_and_matte[0] > 0 for facet in part.facets]
    for part, facet in sorted(facets, key=lambda pair: -pair[1][3])[:_MOST_FACETS]:
        normal, width = facet[:3], min(part.material.lobe_width_rad, 0.3)
        across = tangent_basis(normal)[0] * np.sqrt(max(1 - cosine**2, 0))
        brightest = body.brightness((cosine * normal + across)[None], (cosine * normal - across)[None])[0]
        shortfall = np.log(max(brightest, 1e-30) / max(seen, 1e-30))
        glinters.append(Glinter(normal, width, width * np.sqrt(2 * max(shortfall, 0)), (min(shortfall, 0) / 0.15) ** 2))
    return Constraint(peak_s - duration_s / 2, peak_s, bisector, glinters)


def _misses(constraint: Constraint, glinter: Glinter, states: Array) -> tuple[Array, Array]:
    """Each sigma point's offset of the normal from the bisector, along and across its sweep; and their variances."""
    normals = in_space(states[:, :4], glinter.normal)
    sweep = np.cross(in_space(states[0, :4], states[0, 4:]), constraint.bisector)
    along = unit(sweep + 1e-12 * tangent_basis(constraint.bisector)[0])
    sideways = normals - constraint.bisector * dot(normals, constraint.bisector)[:, None]
    angles = (
        sideways * (angle_between(normals, constraint.bisector) / (np.linalg.norm(sideways, axis=1) + 1e-15))[:, None]
    )
    variances = np.array([(_TIMING * glinter.width_rad) ** 2, glinter.miss_rad**2 + (0.7 * glinter.width_rad) ** 2])
    return angles @ np.array([along, np.cross(constraint.bisector, along)]).T, np.diag(variances)


def constrained(belief: Belief, dynamics: Dynamics, constraint: Constraint, *, in_lock: bool) -> Belief | None:
    """The belief once the likeliest facet is put on the bisector; None where the glint has nothing to add."""
    offsets, states = belief.sigma_points()
    at_peak = integrate(dynamics, states, belief.time_s, np.array([constraint.peak_s]))[0]
    towards, choices = in_body(at_peak[0, :4], constraint.bisector), []
    for glinter in sorted(constraint.glinters, key=lambda each: -each.normal @ towards)[:6]:
        misses, noise = _misses(constraint, glinter, at_peak)
        spread = (misses[1:] - misses[0]).T @ (misses[1:] - misses[0]) / 12 + noise
        chi2 = float(misses[0] @ np.linalg.solve(spread, misses[0]))
        # A filter that has gone astray is far less sure than it thinks, so a long way off is not much worse.
        choices.append(
            (
                6 * np.log1p(chi2 / 4) + np.log(np.linalg.det(spread)) + glinter.surprise,
                chi2,
                glinter,
                misses,
                noise,
                spread,
            )
        )
    if not choices:
        return None
    _, chi2, glinter, misses, noise, spread = min(choices, key=lambda choice: choice[0])
    if glinter.surprise > _CONFIDENT_CHI2 or (in_lock and (np.diag(spread) < 1.5 * np.diag(noise)).all()):
        return None
    if chi2 > _CONFIDENT_CHI2:
        # The covariance must first admit the error that the glint reveals, in attitude and in rate.
        miss = float(np.linalg.norm(misses[0]))
        doubt = np.repeat([miss**2 / 2, (0.15 * miss * np.linalg.norm(belief.mean[4:])) ** 2], 3)
        belief = replace(belief, covariance=belief.covariance + np.diag(doubt))
        offsets, states = belief.sigma_points()
        misses, noise = _misses(
            constraint, glinter, integrate(dynamics, states, belief.time_s, np.array([constraint.peak_s]))[0]
        )
    changes = misses[1:] - misses[0]
    return belief.updated(offsets[1:], offsets[1:].T @ changes / 12, -misses[0], changes.T @ changes / 12 + noise)

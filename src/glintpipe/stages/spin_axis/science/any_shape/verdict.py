"""Whether the fits show a plain spin, and hold its axis."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from glintpipe import robust
from glintpipe.data.arrays import Array, angle_between
from glintpipe.errors import InsufficientData
from glintpipe.stages.spin_axis.science.any_shape.errors import Solution, spin_covariance
from glintpipe.stages.spin_axis.science.any_shape.fit import Fit
from glintpipe.stages.spin_axis.science.any_shape.growth import with_terms

# Shares of the light curves' variance. Simulated spinners leave under 0.03 beyond their noise, and tumblers over 0.1.
_MOST_LEFT, _MOST_LEFT_BEYOND_NOISE = 0.5, 0.07
_VAGUEST_DEG = (7.0, 15.0)  # for a built object and a rock
# On real satellites whose sigma was 6 deg or more, halves of the passes gave axes a hundred degrees apart.
_SURE_DEG = 4.0
_AGREEING_SIGMAS = 3.0
_OTHER_LINE_RAD = np.radians(25)
_MOST_LINES = 2  # a mirror solution may remain. Where more do, the search's few finalists are only a sample of them.
_MEND = "add passes in other parts of the sky"


def shares_left(fit: Fit) -> tuple[float, float]:
    """What the fit leaves of the variation; and the part of that which is no noise, as neighbours share it."""
    variance = robust.scatter(fit.curves.variation(2 * np.pi / fit.spin.rate_rad_s[0])) ** 2
    misfit = fit.residuals * fit.curves.data.relative_error
    limit = robust.KNEE * robust.scatter(misfit)
    misfit = np.clip(misfit, -limit, limit)
    return float(np.mean(misfit**2) / variance), float(np.mean(misfit[1:] * misfit[:-1]) / variance)


def require_spin(fit: Fit) -> None:
    """The fit must hold every sample of its passes."""
    left, beyond_noise = shares_left(fit)
    if not left <= _MOST_LEFT:
        raise InsufficientData(f"no spin shows in the light: the best fit leaves {min(left, 1):.0%} of its variance")
    if beyond_noise > _MOST_LEFT_BEYOND_NOISE:
        raise InsufficientData(
            f"no spin about one axis fits: the best leaves {beyond_noise:.0%} of the light's variance beyond the "
            "noise. The object may tumble, or its spin may change too fast between the passes"
        )


def _sigma_if_moving_deg(best: Solution) -> float:
    """A few short passes fit some fixed axis even where the real one has moved far, and cannot show that it has."""
    fit = best.fit
    if not (fit.surface.lommel_seeliger or fit.spin.moves):
        fit = with_terms(fit, 2, max(fit.spin.terms[1], min(fit.curves.passes - 1, 2)))
        best = replace(best, fit=fit, covariance=spin_covariance(fit))
    return float(np.sqrt(np.mean([best.at(time_s).candidate.sigma_deg ** 2 for time_s in fit.spin.middles_s])))


def _confirms(half: Solution, solutions: list[Solution]) -> bool:
    found = half.candidate
    return any(
        np.degrees(angle_between(one.pole, found.pole)) < _AGREEING_SIGMAS * np.hypot(one.sigma_deg, found.sigma_deg)
        for one in (each.candidate for each in solutions if not each.candidate.separated)
    )


def require_axis(solutions: list[Solution], halves: Iterator[Solution]) -> None:
    """`halves` solves the odd and the even passes apart. That is slow, and only a doubtful axis asks for it."""
    lines = list[Array]()
    for pole in (each.candidate.pole for each in solutions if not each.candidate.separated):
        lines += [pole] if all(abs(pole @ other) < np.cos(_OTHER_LINE_RAD) for other in lines) else []
    if len(lines) > _MOST_LINES:
        raise InsufficientData(f"axes all over the sky fit alike: {_MEND}")
    if not (sigma_deg := _sigma_if_moving_deg(solutions[0])) <= _VAGUEST_DEG[solutions[0].fit.surface.lommel_seeliger]:
        raise InsufficientData(f"the axis is uncertain by {min(sigma_deg, 90):.0f} deg or more: {_MEND}")
    doubtful = sigma_deg > _SURE_DEG and not solutions[0].fit.surface.lommel_seeliger
    if doubtful and sum(_confirms(half, solutions) for half in halves) < 2:
        raise InsufficientData(f"the axis is vague, and two halves of the passes do not confirm it: {_MEND}")

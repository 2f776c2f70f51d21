"""What is known of one season: a run of passes that one history of the axis holds for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glintpipe.data.arrays import Array, angle_between
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.inference.sky import Region
from glintpipe.stages.flashes.science.result import PassEvidence
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit
from glintpipe.stages.spin_axis.science.any_shape.evidence.combined import KINDS, ShapeFreeLikelihood
from glintpipe.stages.spin_axis.science.any_shape.posterior import Sampler, SpinSamples
from glintpipe.stages.spin_axis.science.any_shape.result import AxisEstimate, SpinPosterior
from glintpipe.stages.spin_axis.science.candidate import Candidate

CONVEX = "convex model"
# A peak is noted as the reverse of rank 1, or as another harmonic, by these. They decide no verdict.
_REVERSED_RAD, _OTHER_MULTIPLE = np.radians(25), 0.2  # the second is in the logarithm of the period
_CLEAR_SIGMAS = 3.0
_VAGUEST_FOR_SHAPE_RAD = np.radians(5)  # with a vaguer axis the faces move by more than their spacing; empirical


@dataclass(frozen=True)
class NightlyAxis:
    night: str
    tai_us: int  # the middle of its passes
    axis: AxisEstimate
    period_s: float
    period_sigma_s: float
    orbit_normal: Array | None


@dataclass(frozen=True, eq=False)
class Season:
    passes: list[Pass]
    posterior: SpinPosterior
    other_causes: dict[str, float]  # of the flashes, with their probabilities
    convex_fit: ConvexFit | None  # the best, with every sample of its passes; None if it says nothing of the axis
    convex_passes: list[Pass]
    _sampler: Sampler
    _likelihood: ShapeFreeLikelihood
    _convex_alone: SpinSamples | None

    @property
    def evidence(self) -> dict[int, PassEvidence]:
        """By the pass's place."""
        return self._likelihood.evidence

    @cached_property
    def is_ambiguous(self) -> bool:
        return not self.posterior.region.is_one_spot(self.posterior.peaks[0])

    @cached_property
    def candidates(self) -> list[Candidate]:
        """One for each peak."""
        best = self.posterior.peaks[0]
        found = []
        for peak in self.posterior.peaks:
            ratio = self.posterior.turn_s(peak) / self.posterior.turn_s(best)
            notes = ["near rank 1, in the other sense"] * bool(peak.direction @ best.direction < -np.cos(_REVERSED_RAD))
            if ratio != 1:
                is_multiple = abs(np.log(ratio)) > _OTHER_MULTIPLE
                notes.append(
                    f"at {ratio:.2g} times the period of rank 1"
                    if is_multiple
                    else "another count of turns between the passes"
                )
            found.append(
                Candidate(
                    peak.direction, peak.covariance, 2 * np.log(best.probability / peak.probability), "; ".join(notes)
                )
            )
        return found

    @cached_property
    def nights(self) -> list[NightlyAxis]:
        posterior = self.posterior
        orbit = posterior.dynamics.orbit
        names, which = np.unique([one.night for one in self.passes], return_inverse=True)
        days = np.bincount(which, posterior.dynamics.days) / np.bincount(which)
        found = []
        for name, day, axis in zip(names.tolist(), days, posterior.axes_at(days), strict=True):
            normal = orbit.normal_at(day) if orbit else None
            found.append(NightlyAxis(name, posterior.tai_at(day), axis.estimate, *posterior.period_at(day), normal))
        return found

    @property
    def is_moving(self) -> bool:
        first, last = self.nights[0].axis, self.nights[-1].axis
        moved_deg = np.degrees(angle_between(first.direction, last.direction))
        return bool(moved_deg > _CLEAR_SIGMAS * max(first.sigma_deg, last.sigma_deg))

    def trusted_convex_fit(self) -> ConvexFit:
        """A convex body means something only about the right axis."""
        best = self.posterior.peaks[0]
        if self.convex_fit is None or best.sigma_rad > _VAGUEST_FOR_SHAPE_RAD:
            raise InsufficientData("the passes show too few sides of the body to give its shape")
        if (
            angle_between(self.convex_fit.spin.fitted_path.poles[:, 0], best.direction)
            > _CLEAR_SIGMAS * _VAGUEST_FOR_SHAPE_RAD
        ):
            raise InsufficientData("the best convex model has another axis than the rest of the evidence")
        return self.convex_fit

    @cached_property
    def by_evidence(self) -> dict[str, tuple[int, Region]]:
        """For each kind of evidence that the season has: on how many passes, and the region that it gives alone."""
        counts = {kind: count for kind in KINDS if (count := self._likelihood.passes_with(kind))}
        found = {
            kind: (count, self._sampler.shape_free(self._likelihood, [kind], 500)) for kind, count in counts.items()
        }
        found |= {CONVEX: (len(self.convex_passes), self._convex_alone)} if self._convex_alone else {}
        return {
            kind: (count, Region(each.paths.poles.T, each.weights, self.posterior.blur_rad))
            for kind, (count, each) in found.items()
        }

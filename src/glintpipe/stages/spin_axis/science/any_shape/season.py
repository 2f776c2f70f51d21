"""What is known of one season: a run of passes that one history of the axis holds for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glintpipe.data.arrays import angle_between
from glintpipe.data.passes import Pass
from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.errors import InsufficientData
from glintpipe.inference.sky import Region
from glintpipe.stages.flashes.science.result import PassFlashes
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit
from glintpipe.stages.spin_axis.science.any_shape.evidence.combined import KINDS, ShapeFreeLikelihood
from glintpipe.stages.spin_axis.science.any_shape.harmonics import CandidatePeriod
from glintpipe.stages.spin_axis.science.any_shape.posterior import Sampler
from glintpipe.stages.spin_axis.science.any_shape.result import AxisAt, SpinPosterior
from glintpipe.stages.spin_axis.science.candidate import Candidate, reversal_note

CONVEX = "convex model"
_SHARP_RAD = np.radians(5)  # a vaguer axis moves the convex model's faces by half their spacing


@dataclass(frozen=True)
class NightlyAxis:
    night: str
    day: float  # the middle of its passes
    axis: AxisAt


@dataclass(frozen=True, eq=False)
class Season:
    passes: list[Pass]
    posterior: SpinPosterior
    other_causes: dict[str, float]  # of the flashes, with their probabilities
    convex_fit: ConvexFit | None  # the best, with every sample of its passes; None if it says nothing of the axis
    convex_places: list[int]  # of the passes that it was fitted to
    convex_region: Region | None  # from that model alone
    flashes: dict[int, PassFlashes]  # by the pass's place
    periods: list[CandidatePeriod]
    seed: int

    @property
    def convex_passes(self) -> list[Pass]:
        return [self.passes[k] for k in self.convex_places]

    @cached_property
    def is_ambiguous(self) -> bool:
        return not self.posterior.region.is_one_spot(self.posterior.peaks[0])

    @cached_property
    def candidates(self) -> list[Candidate]:
        """One for each peak."""
        best = self.posterior.peaks[0]
        found = list[Candidate]()
        for peak in self.posterior.peaks:
            notes = [reversal_note(peak.direction, [each.pole for each in found])]
            if (ratio := self.posterior.turn_s(peak) / self.posterior.turn_s(best)) != 1:
                of_multiple = f"at {ratio:.2g} times the period of rank 1"
                notes.append(of_multiple if round(ratio, 1) != 1 else "another count of turns between the passes")
            delta_chi2 = 2 * np.log(best.probability / peak.probability)
            found.append(Candidate(peak.direction, peak.covariance, delta_chi2, "; ".join(filter(None, notes))))
        return found

    @cached_property
    def nights(self) -> list[NightlyAxis]:
        names, which = np.unique([one.night for one in self.passes], return_inverse=True)
        days = np.bincount(which, self.posterior.dynamics.days) / np.bincount(which)
        return list(map(NightlyAxis, names.tolist(), days, self.posterior.axes_at(days)))

    @property
    def is_moving(self) -> bool:
        first = self.nights[0].axis.peak
        last = self.nights[-1].axis.peak
        moved_rad = angle_between(first.direction, last.direction)
        return bool(moved_rad > SIGNIFICANT_SIGMAS * max(first.sigma_rad, last.sigma_rad))

    @property
    def is_sharp(self) -> bool:
        """Whether the likeliest peak is narrow."""
        return self.posterior.peaks[0].sigma_rad < _SHARP_RAD

    def trusted_convex_fit(self) -> ConvexFit:
        """A convex body means something only about the right axis."""
        if not self.is_sharp:
            raise InsufficientData(f"a shape needs the axis to be known to {np.degrees(_SHARP_RAD):.0f} deg")
        if self.convex_fit is None:
            raise InsufficientData("the passes show too few sides of the body to give its shape")
        own = self.convex_fit.spin.fitted_path.poles[:, 0]
        if angle_between(own, self.posterior.peaks[0].direction) > SIGNIFICANT_SIGMAS * _SHARP_RAD:
            raise InsufficientData("the best convex model has another axis than the rest of the evidence")
        return self.convex_fit

    @cached_property
    def by_evidence(self) -> dict[str, tuple[int, Region]]:
        """For each kind of evidence that the season has: on how many passes, and the region that it gives alone."""
        dynamics = self.posterior.dynamics
        likelihood = ShapeFreeLikelihood(self.flashes, dynamics, self.periods)
        sampler = Sampler.of(self.passes, dynamics, self.periods, np.random.default_rng(self.seed))
        found = {
            kind: (count, sampler.shape_free(likelihood, [kind], 300).region(self.posterior.blur_rad))
            for kind in KINDS
            if (count := likelihood.passes_with(kind))
        }
        return found | ({CONVEX: (len(self.convex_places), self.convex_region)} if self.convex_region else {})

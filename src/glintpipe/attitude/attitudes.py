"""The inversion's answer for a pass."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from glintpipe.attitude.families import Family
from glintpipe.attitude.problem import Problem
from glintpipe.attitude.solved import Quality, Rough, Solved
from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.data.timescales import SECOND_US
from glintpipe.inference import robust
from glintpipe.model.motion import State
from glintpipe.model.observations import Observations
from glintpipe.settings.body import BodySigma

_SIGMA_TIMES = 33


@dataclass(frozen=True)
class Attitudes:
    """`families` is empty where nothing fits; `closest` then shows how near the search came."""

    passes: Sequence[Pass]
    data: Observations
    families: list[Family]
    closest: Family
    quality: Quality
    reason: str  # why the quality is not good, unless that is the config's own `body.sigma`
    roll_is_hidden: bool  # then only the z axis and the momentum mean anything
    as_given: "Attitudes | None" = None  # these three are as in `Solved`
    others: list[State] = field(default_factory=list)
    lead_chi2: float = 0.0

    @classmethod
    def of(cls, passes: Sequence[Pass], problem: Problem, found: list[Family], quality: Quality, reason: str) -> Self:
        """Add the error of the directions to the Sun and the observer, which turns the whole attitude."""
        of_directions = np.diag(np.arange(8) < 3) * direction_sigma_rad(passes) ** 2 / 3
        found = [replace(family, covariance=family.covariance + of_directions) for family in found]
        kept = [] if quality == "none" else found
        return cls(passes, problem.data, kept, found[0], quality, reason, problem.roll_is_hidden)

    @property
    def rivals(self) -> list[Family]:
        """The other families that the data allow."""
        return [family for family in self.families[1:] if not family.separated]

    def _rough(self, start_s: float) -> Rough | None:
        best = self.closest
        if (body := best.body) is None:
            return None
        times_s = np.linspace(self.data.time_s[0], self.data.time_s[-1], _SIGMA_TIMES)
        return Rough(
            sigma=body.sigma or BodySigma(),
            stretch=body.stretch,
            materials=body.materials,
            clutter=body.clutter,
            times_s=times_s - start_s,
            sigmas_rad=best.sigmas_rad(times_s),
            rate_sigmas_rad_s=np.sqrt(np.diag(best.covariance)[3:6]),
            misfit=robust.scatter(self.data.residuals(best.model)),
        )

    def solved(self, source: int) -> Solved:
        """What later stages need of the pass at that place in `passes`."""
        best = self.closest
        start_s = (self.passes[source].start_tai_us - self.data.epoch_tai_us) / SECOND_US
        state, *others = (replace(each, time_s=each.time_s - start_s) for each in (best.state, *self.others))
        return Solved(
            state=state,
            covariance=best.covariance[:6, :6],
            offset_mag=best.offsets_mag.get(source, (0.0,))[0],
            rms_mag=best.rms_mag,
            quality=self.quality,
            rivals=len(self.rivals),
            roll_is_hidden=self.roll_is_hidden,
            rough=self._rough(start_s),
            as_given=self.as_given.solved(source) if self.as_given else None,
            others=others,
            lead_chi2=self.lead_chi2,
        )

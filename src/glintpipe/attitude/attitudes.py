"""The inversion's answer for a pass."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from glintpipe.attitude import verdict
from glintpipe.attitude.contest import Entry
from glintpipe.attitude.families import Family
from glintpipe.attitude.polish import state_of
from glintpipe.attitude.problem import Problem
from glintpipe.attitude.relabelling import Relabelling
from glintpipe.attitude.solved import Quality, Rough, Solved
from glintpipe.data.passes import Pass, direction_sigma_rad
from glintpipe.data.timescales import SECOND_US
from glintpipe.inference import robust
from glintpipe.model.motion import State
from glintpipe.model.observations import Observations
from glintpipe.settings.body import BodySigma

_SIGMA_TIMES = 33
_UNRIVALLED_CHI2 = 1e3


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
        blur = np.diag(np.arange(8) < 3) * direction_sigma_rad(passes) ** 2 / 3
        found = [replace(family, covariance=family.covariance + blur) for family in found]
        kept = [] if quality == "none" else found
        return cls(passes, problem.data, kept, found[0], quality, reason, problem.roll_is_hidden)

    @property
    def rivals(self) -> list[Family]:
        """The other families that the data allow."""
        return [family for family in self.families[1:] if not family.separated]

    def _rough(self, start_s: float) -> Rough | None:
        best, times_s = self.closest, np.linspace(self.data.time_s[0], self.data.time_s[-1], _SIGMA_TIMES)
        if (body := best.body) is None:
            return None
        changes = body.sigma or BodySigma(), body.stretch, body.materials, body.clutter
        errors = times_s - start_s, best.sigmas_rad(times_s), np.sqrt(np.diag(best.covariance)[3:6])
        return Rough(*changes, *errors, robust.scatter(self.data.residuals(best.model)))

    def solved(self, source: int) -> Solved:
        """For the pass at that place in `passes`."""
        best, start_s = self.closest, (self.passes[source].start_tai_us - self.data.epoch_tai_us) / SECOND_US
        state, *others = (replace(each, time_s=each.time_s - start_s) for each in (best.state, *self.others))
        return Solved(
            state,
            best.covariance[:6, :6],
            best.offsets_mag.get(source, (0.0,))[0],
            best.rms_mag,
            self.quality,
            len(self.rivals),
            self.roll_is_hidden,
            self._rough(start_s),
            self.as_given.solved(source) if self.as_given else None,
            others,
            self.lead_chi2,
        )


def of_rough_body(
    passes: Sequence[Pass], problem: Problem, entries: list[Entry], copies: list[Relabelling]
) -> Attitudes:
    found = verdict.rough_families(problem, entries, copies)
    result = Attitudes.of(passes, problem, found, *verdict.as_rough(problem, entries, found[0]))
    lead_chi2 = entries[1].behind if entries[1:] else _UNRIVALLED_CHI2
    return replace(result, others=[state_of(entry.fit) for entry in entries[1:]], lead_chi2=lead_chi2)

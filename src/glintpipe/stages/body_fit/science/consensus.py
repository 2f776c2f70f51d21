"""One body for all passes, and each pass's attitude in the light of the others.

Passes join one by one, the clearest first. Each is fitted with what the others have taught as the body's prior, and
adds its own lesson. That converges on the joint fit, at a cost that grows only as the number of passes.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from glintpipe.attitude import relabelling, verdict
from glintpipe.attitude.attitudes import Attitudes, of_rough_body
from glintpipe.attitude.contest import Entry, contest, distinct_motions
from glintpipe.attitude.families import SEPARATED_CHI2
from glintpipe.attitude.polish import Fit, guess_of, polish
from glintpipe.attitude.problem import Guess, Hints, Problem
from glintpipe.attitude.relabelling import Relabelling
from glintpipe.attitude.solve import rough_search
from glintpipe.attitude.solved import Solved
from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import flux_from_mag
from glintpipe.errors import InsufficientData
from glintpipe.inference.fitting.lesson import Lesson
from glintpipe.inference.fitting.rough import OVERCONFIDENCE
from glintpipe.model.body.model import Body

_MOST_STARTS = 12  # of a pass's own, each in every labelling
_SEARCH_ROUNDS = 4
_MOST_SEARCHED = 20  # passes; so that a run after one new night stays short
_WELL_TAUGHT = 30  # passes: one that joins after so many gains next to nothing from those that follow
_MOST_FOUNDERS = 3
# Of the stated sigma: how far the look of the body may differ from pass to pass. No model holds at all phase angles.
_LEEWAY = 0.25
_REFITTED_CHI2 = 3 * SEPARATED_CHI2


@dataclass(frozen=True)
class Member:
    """A pass, or several seen at once, with what its own night made of it."""

    passes: Sequence[Pass]
    problem: Problem  # loosened
    hints: Hints
    alone: Solved  # on the problem's clock

    @property
    def is_solved(self) -> bool:
        return self.alone.quality != "none"


@dataclass(frozen=True)
class Consensus:
    attitudes: list[Attitudes]  # of each member
    joined: list[int]  # the members that taught the body
    fit: Fit  # the clearest one's, whose body and covariance hold all their lessons


@dataclass
class _Assembly:
    members: Sequence[Member]
    copies: list[Relabelling]
    pool: Executor
    body: Body | None = None
    leeway: Array = field(default_factory=lambda: np.zeros(0))  # of each of the body's unknowns
    lessons: dict[int, Lesson] = field(default_factory=dict)
    total: Lesson | None = None  # of the lessons
    # A pass's fits are large, so only what is needed of them is kept.
    leaders: dict[int, list[Guess]] = field(default_factory=dict)
    fitting: dict[int, bool] = field(default_factory=dict)
    attitudes: dict[int, Attitudes] = field(default_factory=dict)  # those that are final

    def _without(self, k: int) -> Lesson | None:
        if self.total is None or k not in self.lessons:
            return self.total
        return self.total - self.lessons[k] if len(self.lessons) > 1 else None

    def problem(self, k: int, leeway: float = 1.0) -> Problem:
        others = self._without(k)
        return replace(self.members[k].problem, learned=others and others.blurred(leeway * self.leeway))

    def starts(self, k: int) -> list[Guess]:
        """Its own night could not tell the labellings apart."""
        alone = self.members[k].alone
        states = [alone.state, *alone.others][:_MOST_STARTS]
        return [
            Guess(copy.state(state), float(flux_from_mag(alone.offset_mag))) for state in states for copy in self.copies
        ]

    def teach(self, k: int, fit: Fit) -> None:
        self.leeway = _LEEWAY * np.where(np.arange(len(fit.changes)) < fit.shared, 0, fit.prior.sigma)[fit.of_body]
        others, lesson = self._without(k), fit.lesson().weighted(1 / OVERCONFIDENCE).blurred(self.leeway)
        self.lessons[k], self.total, self.body = lesson, others + lesson if others else lesson, guess_of(fit).body

    def _note(self, k: int, entries: list[Entry]) -> None:
        self.leaders[k] = [guess_of(entry.fit) for entry in entries if entry.behind < _REFITTED_CHI2]
        self.fitting[k] = verdict.fits_roughly(self.members[k].problem, entries[0].fit)

    def found(self, k: int) -> None:
        """Begin with one pass, in the labelling whose paint is nearest to the given."""
        problem = self.problem(k)
        fit = polish(problem, self.starts(k)[0])
        fit = polish(problem, relabelling.likeliest(problem, self.copies, guess_of(fit)))
        self._note(k, [Entry(fit, 0.0)])
        self.teach(k, fit)

    def judge(self, k: int, starts: list[Guess], *, last: bool = False) -> None:
        problem = self.problem(k)
        copies, body = (self.copies[:1], self.body) if problem.learned else (self.copies, None)
        entries = contest(problem, [replace(start, body=body) for start in starts], copies, self.pool)
        self._note(k, entries)
        if self.fitting[k] and verdict.motions_allowed(entries) == 1:
            self.teach(k, entries[0].fit)
        elif problem.learned:
            self.total = self._without(k)
            self.lessons.pop(k, None)
        if last or (k in self.lessons and len(self.lessons) > _WELL_TAUGHT):
            # The labellings competed, but they are one motion, and are all listed with it.
            motions = distinct_motions(problem, entries, self.copies)
            self.attitudes[k] = of_rough_body(self.members[k].passes, problem, motions, self.copies)

    def search(self, k: int, seed: int) -> list[Guess]:
        """With the body held as it now is."""
        member = self.members[k]
        assert self.body is not None
        held = Problem(
            member.problem.data, self.body, replace(member.problem.settings, fit_offset=True, fit_inertia=False)
        )
        return rough_search(held, member.hints, seed, self.pool, _SEARCH_ROUNDS)


def _gathered(members: Sequence[Member], order: list[int], pool: Executor) -> _Assembly:
    """From the first founder that most of the other solved passes will join."""
    solved, copies = [k for k in order if members[k].is_solved], relabelling.relabellings(members[0].problem)
    for founder in solved[:_MOST_FOUNDERS]:
        assembly = _Assembly(members, copies, pool)
        assembly.found(founder)
        for k in (k for k in solved if k != founder):
            assembly.judge(k, assembly.starts(k))
        if 2 * sum(assembly.fitting[k] for k in solved) > len(solved):
            return assembly
    raise InsufficientData("no one body fits most of the solved passes, so their attitudes are in doubt")


def fit_body(
    members: Sequence[Member], seed: int = 0, threads: int = 1, progress: Callable[[str], None] = lambda message: None
) -> Consensus:
    if not any(member.is_solved for member in members):
        raise InsufficientData("no pass is solved, so there is nothing to learn the body from")
    order = sorted(range(len(members)), key=lambda k: (not members[k].is_solved, -members[k].alone.lead_chi2))
    with ThreadPoolExecutor(threads) as pool:
        assembly = _gathered(members, order, pool)
        for number, k in enumerate([k for k in order if k not in assembly.lessons]):
            progress(f"trying pass {members[k].passes[0].name} of {members[k].passes[0].night} again")
            assembly.judge(k, assembly.starts(k) + (assembly.search(k, seed) if number < _MOST_SEARCHED else []))
        # Those that came early did not know what the later ones taught.
        for k in sorted((k for k in order if k not in assembly.attitudes), key=lambda k: k not in assembly.lessons):
            assembly.judge(k, assembly.leaders[k] if assembly.problem(k).learned else assembly.starts(k), last=True)
    joined = [k for k in order if k in assembly.lessons]
    whole = polish(assembly.problem(joined[0], leeway=0), assembly.leaders[joined[0]][0])
    return Consensus([assembly.attitudes[k] for k in range(len(members))], joined, whole)

"""One body for all passes, and each pass's attitude given the others, by expectation propagation.

Passes join one by one, the clearest first. Each is fitted with the posterior from the others as the body's prior, and
adds its own likelihood. That converges on the joint fit, at a cost that grows only as the number of passes.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.attitude import relabelling
from glintpipe.attitude.attitudes import Attitudes
from glintpipe.attitude.evidence import RankedFits, distinct_motions, rank_by_evidence
from glintpipe.attitude.multistart import rough_search
from glintpipe.attitude.polish import TumblingFit, guess_of, polish
from glintpipe.attitude.problem import Guess, Problem
from glintpipe.attitude.rough_body import fits_roughly, motions_allowed, rough_attitudes
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import flux_from_mag
from glintpipe.errors import InsufficientData
from glintpipe.inference.fitting.body_likelihood import BodyLikelihood
from glintpipe.inference.ranking import REJECTION_CHI2, Ranked
from glintpipe.model.body.model import Body

# How far the body's look may differ from pass to pass, over its stated sigma. No model holds at all phase angles.
_SCATTER_SHARE = 0.25  # empirical
# These limit the cost, and are empirical too.
_MOST_STARTS = 12  # of a pass's own solutions, each in every labelling
_MOST_FIRST_PASSES = 3  # that are tried as the one to start from
_MOST_SEARCHED, _SEARCH_ROUNDS = 20, 4  # unsolved passes that are searched again, and for how long
_PASSES_FOR_KNOWN_BODY = 6  # by then they have shown every face
_FITS_AT_FIRST, _FITS_IN_DOUBT = 2, 8  # with a known body: for a solved pass, and for one that has failed to join
_ENOUGH_PASSES = 30  # one that joins after so many gains next to nothing from those that follow
_REFITTED_CHI2 = 3 * REJECTION_CHI2  # a pass's motions within this are tried again once the body is better known


@dataclass(frozen=True)
class Member:
    """A pass, or several seen at once, with what its own night made of it."""

    passes: Sequence[Pass]
    problem: Problem  # loosened
    alone: Attitudes  # on the problem's clock

    @property
    def is_solved(self) -> bool:
        return self.alone.quality != "none"

    @property
    def lead_chi2(self) -> float:
        """The delta chi-square of the best different motion."""
        others = (each.delta_chi2 for each in self.alone.ranked[1:] if each.relation != "repainted copy")
        return min(others, default=np.inf) if self.alone.is_rough else 0.0


@dataclass(frozen=True)
class Consensus:
    """The result of the fit to all passes."""

    attitudes: list[Attitudes]  # of each member
    joined: list[int]  # the members whose likelihoods make up the body's posterior
    fit: TumblingFit  # the clearest one's, whose body and covariance are that posterior


class _Posterior:
    """The body's posterior as passes join it. Members are known by their index."""

    def __init__(self, members: Sequence[Member], pool: Executor) -> None:
        self.members = members
        self.pool = pool
        self.copies = relabelling.relabellings(members[0].problem)
        self.body: Body | None = None  # of the latest pass to join
        self.scatter = np.zeros(0)  # from pass to pass, of each of the body's unknowns
        self.likelihoods: dict[int, BodyLikelihood] = {}
        self.product: BodyLikelihood | None = None
        # A pass's fits are large, so only what is needed of them is kept.
        self.best_guesses: dict[int, list[Guess]] = {}
        self.agrees: dict[int, bool] = {}
        self.attitudes: dict[int, Attitudes] = {}  # those that are final

    @property
    def is_settled(self) -> bool:
        return len(self.likelihoods) > _ENOUGH_PASSES

    def _without(self, k: int) -> BodyLikelihood | None:
        if self.product is None or k not in self.likelihoods:
            return self.product
        return self.product - self.likelihoods[k] if len(self.likelihoods) > 1 else None

    def problem(self, k: int, *, with_scatter: bool = True) -> Problem:
        """A member's problem, with what all the others say of the body."""
        others = self._without(k)
        return replace(
            self.members[k].problem, other_passes=others and others.with_scatter(with_scatter * self.scatter)
        )

    def starts(self, k: int) -> list[Guess]:
        """The solutions of a member's own night in every labelling, since that night could not tell those apart."""
        alone = self.members[k].alone
        states = [alone.closest.state, *alone.others][:_MOST_STARTS]
        gain = float(flux_from_mag(alone.offset_mag))
        return [Guess(copy.state(state), gain) for state in states for copy in self.copies]

    def _join(self, k: int, fit: TumblingFit) -> None:
        is_moment = np.arange(len(fit.changes)) < fit.shared  # the moments are the same on every pass
        self.scatter = _SCATTER_SHARE * np.where(is_moment, 0, fit.prior.sigma)[fit.of_body]
        others = self._without(k)
        self.likelihoods[k] = own = fit.body_likelihood().with_scatter(self.scatter)
        self.product = others + own if others else own
        self.body = guess_of(fit).body

    def _record(self, k: int, ranked: RankedFits) -> None:
        self.best_guesses[k] = [guess_of(each.solution) for each in ranked if each.delta_chi2 < _REFITTED_CHI2]
        self.agrees[k] = fits_roughly(self.members[k].problem, ranked[0].solution)

    def start_from(self, k: int) -> None:
        """Begin with one pass, in the labelling whose paint is nearest to the given."""
        problem = self.problem(k)
        fit = polish(problem, self.starts(k)[0])
        fit = polish(problem, relabelling.likeliest(problem, self.copies, guess_of(fit)))
        self._record(k, [Ranked(fit, 0.0)])
        self._join(k, fit)

    def update(self, k: int, starts: list[Guess], nearest: int, *, last: bool = False) -> None:
        """Fit a member given the others. It joins if one motion alone fits, and otherwise leaves.

        Once the body is well known, only so many of the `nearest` starts are fitted.
        """
        problem = self.problem(k)
        # Other passes fix which side of the body is which, so the labellings then compete as different motions.
        copies, body = (self.copies[:1], self.body) if problem.other_passes else (self.copies, None)
        starts = [replace(start, body=body) for start in starts]
        is_known = len(self.likelihoods) > _PASSES_FOR_KNOWN_BODY
        ranked = rank_by_evidence(problem, starts, copies, self.pool, nearest=nearest if is_known else None)
        self._record(k, ranked)
        if self.agrees[k] and motions_allowed(ranked) == 1:
            self._join(k, ranked[0].solution)
        elif problem.other_passes:
            self.product = self._without(k)
            self.likelihoods.pop(k, None)
        if last or (k in self.likelihoods and self.is_settled):
            # The labellings competed, but they are one motion, and are all listed with it.
            motions = distinct_motions(problem, ranked, self.copies)
            self.attitudes[k] = rough_attitudes(self.members[k].passes, problem, motions, self.copies)

    def search(self, k: int, seed: int) -> list[Guess]:
        """Search a member's pass anew, with the body held as it now is."""
        member = self.members[k]
        assert self.body is not None
        settings = replace(member.problem.settings, fit_offset=True, fit_inertia=False)
        held = Problem(member.problem.data, self.body, settings)
        return rough_search(held, member.alone.hints, seed, self.pool, _SEARCH_ROUNDS)


def _from_solved_passes(members: Sequence[Member], solved: list[int], pool: Executor) -> _Posterior:
    """Start from the first pass whose body most of the other solved passes agree with."""
    for first in solved[:_MOST_FIRST_PASSES]:
        posterior = _Posterior(members, pool)
        posterior.start_from(first)
        for k in (k for k in solved if k != first):
            posterior.update(k, posterior.starts(k), _FITS_AT_FIRST)
        if 2 * sum(posterior.agrees.values()) > len(solved):
            return posterior
    raise InsufficientData("no one body fits most of the solved passes, so their attitudes are in doubt")


def fit_body(
    members: Sequence[Member], seed: int = 0, threads: int = 1, progress: Callable[[str], None] = lambda message: None
) -> Consensus:
    order = sorted(range(len(members)), key=lambda k: (not members[k].is_solved, -members[k].lead_chi2))
    if not (solved := [k for k in order if members[k].is_solved]):
        raise InsufficientData("no pass is solved, so there is nothing to learn the body from")
    with ThreadPoolExecutor(threads) as pool:
        posterior = _from_solved_passes(members, solved, pool)
        for number, k in enumerate([k for k in order if k not in posterior.likelihoods]):
            progress(f"trying pass {members[k].passes[0].name} of {members[k].passes[0].night} again")
            found = posterior.search(k, seed) if number < _MOST_SEARCHED else []
            posterior.update(k, posterior.starts(k) + found, _FITS_IN_DOUBT, last=posterior.is_settled)
        # Those that came early were fitted without the later ones.
        unfinished = [k for k in order if k not in posterior.attitudes]
        for k in sorted(unfinished, key=lambda k: k not in posterior.likelihoods):
            starts = posterior.best_guesses[k] if posterior.problem(k).other_passes else posterior.starts(k)
            posterior.update(k, starts, _FITS_AT_FIRST if k in posterior.likelihoods else _FITS_IN_DOUBT, last=True)
    joined = [k for k in order if k in posterior.likelihoods]
    fit = polish(posterior.problem(joined[0], with_scatter=False), posterior.best_guesses[joined[0]][0])
    return Consensus([posterior.attitudes[k] for k in range(len(members))], joined, fit)

"""Search the whole sky for axes, with many rough fits of which ever fewer go on."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit, first_fit
from glintpipe.stages.spin_axis.science.any_shape.convex.likelihood import USELESS_SIGMA_RAD, Optimum
from glintpipe.stages.spin_axis.science.any_shape.convex.lobes import sharpened
from glintpipe.stages.spin_axis.science.any_shape.convex.phasing import regrown, rephased
from glintpipe.stages.spin_axis.science.any_shape.convex.ranking import alike, best_of, delta_chi2
from glintpipe.stages.spin_axis.science.any_shape.convex.rotation import LinearisedSpin
from glintpipe.stages.spin_axis.science.any_shape.convex.scan import scanned_starts
from glintpipe.stages.spin_axis.science.any_shape.convex.starts import StartingSpins
from glintpipe.stages.spin_axis.science.any_shape.dynamics import Paths, SeasonDynamics
from glintpipe.stages.spin_axis.science.any_shape.harmonics import CandidatePeriod

Progress = Callable[[str], None]
_SKY_STARTS = 20  # shared out among the lengths of the turn
_SCANNED_STARTS = 48
_KEPT_FITS = 4
# The samples of all passes together, at each step of the search.
_FIRST_SAMPLES, _LATER_SAMPLES, _MIDDLE_SAMPLES, _FINAL_SAMPLES = 600, 1000, 2400, 6000
_LEAST_SAMPLES, _SCANNED_SAMPLES = 120, 40  # of one pass
_NEIGHBOUR_RAD, _NEIGHBOURS = np.radians(13), 4
_MOST_ROUNDS = 2
_REFINED_DELTA_CHI2 = 60.0  # a fit that is worse than the best by more is not refined


def _rough(curves: Curves, spin: LinearisedSpin, lommel_seeliger: bool) -> ConvexFit:
    return sharpened(first_fit(curves, spin, lommel_seeliger).improved(2, hold_spin=True), 1, 2)


def _relinearised(fit: ConvexFit) -> ConvexFit:
    return replace(fit, spin=fit.spin.relinearised())


def _around(path: Paths) -> Paths:
    angles = np.arange(_NEIGHBOURS) * 2 * np.pi / _NEIGHBOURS
    changes = np.zeros((path.unknown_count, _NEIGHBOURS + 1))
    changes[:2, 1:] = np.tan(_NEIGHBOUR_RAD) * np.array([np.cos(angles), np.sin(angles)])
    return path.changed(changes)


def _restarts(best: ConvexFit, starts: StartingSpins, candidates: Sequence[CandidatePeriod]) -> list[ConvexFit]:
    """New fits near its axis, where its own faces hold it back; in the other sense; and at other periods."""
    path, lommel_seeliger = best.spin.fitted_path, best.surface.lommel_seeliger
    reverse = replace(path, poles=-path.poles, ellipticity=-path.ellipticity)
    spins = starts.spins(Paths.joined([reverse, _around(path)]), best.spin)
    near = best_of((sharpened(_rough(best.curves, spin, lommel_seeliger), 1, 3) for spin in spins), _KEPT_FITS - 1)
    upside_down = replace(best, spin=spins[0], surface=best.surface.upside_down()).improved(3, hold_spin=True)
    periods_s = [
        np.array([candidate.period_s])
        for candidate in candidates
        if abs(np.log2(candidate.period_s / path.period_s[0])) == 1
    ]
    others = [replace(path, period_s=each, ellipticity=path.ellipticity * path.period_s / each) for each in periods_s]
    fresh = [_rough(best.curves, starts.spins(each, best.spin)[0], lommel_seeliger) for each in others]
    return [sharpened(fit, 2, 3) for fit in (*near, *(sharpened(each, 1, 3) for each in (upside_down, *fresh)))]


def _thinned(curves: Curves, samples: int, least: int = 0) -> Curves:
    return curves.thinned(max(samples // curves.passes, least))


def _finished(fits: list[ConvexFit], curves: Curves, progress: Progress) -> list[ConvexFit]:
    """On more samples, and with every kind of surface."""
    progress(f"refining the best {len(fits)} convex models")
    for samples, rounds in ((_MIDDLE_SAMPLES, 2), (_FINAL_SAMPLES, 1)):
        more = _thinned(curves, samples, _LEAST_SAMPLES)
        best = fits[0]
        fits = [
            sharpened(moved.improved(3), rounds, 4) if delta_chi2(fit, best) < _REFINED_DELTA_CHI2 else moved
            for fit in fits
            for moved in [_relinearised(replace(fit, curves=more, surface=fit.surface.refined()))]
        ]
        fits = best_of(fits, len(fits))
    return fits


def timed_search(
    curves: Curves,
    dynamics: SeasonDynamics,
    candidates: Sequence[CandidatePeriod],
    likely: Paths,
    lommel_seeliger: bool,
    progress: Progress,
) -> list[ConvexFit]:
    """For many turns in a pass; the best first. It starts from the `likely` paths, and from all over the sky."""
    starts = StartingSpins(curves, dynamics, candidates[0].period_s)
    shares = np.sqrt([candidate.probability for candidate in candidates])
    counts = np.rint(_SKY_STARTS * shares / shares.sum()).astype(int)
    elsewhere = [
        starts.across_the_sky(candidate.period_s, count)
        for candidate, count in zip(candidates, counts, strict=True)
        if count
    ]
    spins = starts.spins(Paths.joined([likely, *elsewhere]))
    progress(f"fitting a convex model from {len(spins)} starts")
    few, more = _thinned(curves, _FIRST_SAMPLES), _thinned(curves, _LATER_SAMPLES)
    rough = [_rough(few, spin, lommel_seeliger) for spin in spins]
    fits = best_of([sharpened(fit, 1, 2) for fit in best_of(rough, 3 * _KEPT_FITS)], _KEPT_FITS + 1)
    if Optimum.of(fits[0]).sigma_rad > USELESS_SIGMA_RAD:
        return fits
    # These go on even if they fit badly, since one pass's phase may be wrong.
    trusted = rough[0], rough[len(likely)]
    fits = [_relinearised(replace(fit, curves=more)) for fit in {id(fit): fit for fit in (*fits, *trusted)}.values()]
    fresh = [regrown(replace(fit, curves=more)) for fit in (*fits[:2], *trusted)] if curves.passes > 1 else []
    fits = best_of((sharpened(fit, 2, 3) for fit in (*fits, *fresh)), _KEPT_FITS)
    fits = [sharpened(fit, 1, 3) for fit in (rephased(fits[0]) if curves.passes > 1 else fits[0], *fits[1:])]
    progress("trying the best convex model against its neighbours")
    for _ in range(_MOST_ROUNDS):
        best = _relinearised(fits[0])
        fits = best_of([*fits, *_restarts(best, starts, candidates)], _KEPT_FITS + 1)
        if alike(fits[0], best, _NEIGHBOUR_RAD):
            break
    return _finished(fits, curves, progress)


def scanned_search(
    curves: Curves, dynamics: SeasonDynamics, period_s: tuple[float, float], lommel_seeliger: bool, progress: Progress
) -> list[ConvexFit]:
    """For about a turn in a pass, or less; the best first. One count of turns runs through all passes."""
    progress("scanning the counts of turns between the passes")
    few = curves.thinned(_SCANNED_SAMPLES)
    spins = scanned_starts(curves, dynamics, period_s, _SCANNED_STARTS)
    progress(f"fitting a convex model from {len(spins)} starts")
    fits = best_of(
        (sharpened(first_fit(few, spin, lommel_seeliger).improved(3), 1, 3) for spin in spins), 3 * _KEPT_FITS
    )
    return _finished(best_of((sharpened(fit, 2, 4) for fit in fits), _KEPT_FITS + 1), curves, progress)

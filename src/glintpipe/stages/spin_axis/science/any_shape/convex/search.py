"""Search the whole sky for axes, with many quick fits of which ever fewer go on."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import even_directions
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit, first_fit
from glintpipe.stages.spin_axis.science.any_shape.convex.likelihood import USELESS_SIGMA_RAD, Optimum
from glintpipe.stages.spin_axis.science.any_shape.convex.lobes import sharpened
from glintpipe.stages.spin_axis.science.any_shape.convex.phasing import regrown
from glintpipe.stages.spin_axis.science.any_shape.convex.ranking import alike, best_of, delta_chi2, one_line
from glintpipe.stages.spin_axis.science.any_shape.convex.rotation import SeasonSpin
from glintpipe.stages.spin_axis.science.any_shape.convex.scan import scanned_starts
from glintpipe.stages.spin_axis.science.any_shape.convex.starts import StartingSpins
from glintpipe.stages.spin_axis.science.any_shape.dynamics import PoleHistories, SeasonDynamics
from glintpipe.stages.spin_axis.science.any_shape.harmonics import CandidatePeriod

Progress = Callable[[str], None]
_SKY_STARTS = even_directions(30)  # about 37 deg apart. A minimum that no start finds makes the region too small.
_SCANNED_STARTS = 48
_KEPT_FITS = 4
# The samples of all passes together, at each step of the search.
_FIRST_SAMPLES, _LATER_SAMPLES, _FINAL_SAMPLES = 600, 1000, 2500
_LEAST_SAMPLES, _SCANNED_SAMPLES = 120, 40  # of one pass
_NEIGHBOUR_RAD, _NEIGHBOURS = np.radians(13), 3
_MOST_ROUNDS = 2
_REFINED_DELTA_CHI2 = 60.0  # a fit that is worse than the best by more has no share in the posterior


def _quick_fit(curves: Curves, spin: SeasonSpin, lommel_seeliger: bool) -> ConvexFit:
    return sharpened(first_fit(curves, spin, lommel_seeliger).improved(2, hold_spin=True), 2, 2)


def _relinearised(fit: ConvexFit) -> ConvexFit:
    return replace(fit, spin=fit.spin.relinearised())


def _rival_paths(path: PoleHistories, candidates: Sequence[CandidatePeriod]) -> PoleHistories:
    """Near a fit's axis, where its own faces hold it back; in the other sense; and at half or twice the period."""
    angles = np.arange(_NEIGHBOURS) * 2 * np.pi / _NEIGHBOURS
    changes = np.zeros((path.unknown_count, _NEIGHBOURS + 1))
    changes[:2, 1:] = np.tan(_NEIGHBOUR_RAD) * np.array([np.cos(angles), np.sin(angles)])
    ratios = [each.period_s / path.period_s for each in candidates if each.period_s / path.period_s[0] in (0.5, 2)]
    others = [replace(path, period_s=path.period_s * ratio, ellipticity=path.ellipticity / ratio) for ratio in ratios]
    reverse = replace(path, poles=-path.poles, ellipticity=-path.ellipticity)
    return PoleHistories.joined([path.changed(changes), reverse, *others])


def _finished(fits: list[ConvexFit], curves: Curves, progress: Progress) -> list[ConvexFit]:
    """On more samples, and with every kind of surface."""
    progress(f"refining the best {len(fits)} convex models")
    more = curves.thinned(max(_FINAL_SAMPLES // curves.passes, _LEAST_SAMPLES))
    found = []
    for fit in fits:
        finer = _relinearised(replace(fit, curves=more, surface=fit.surface.refined()))
        found.append(sharpened(finer.improved(3), 3, 4) if delta_chi2(fit, fits[0]) < _REFINED_DELTA_CHI2 else finer)
    return best_of(found, len(found))


def timed_search(
    curves: Curves,
    dynamics: SeasonDynamics,
    candidates: Sequence[CandidatePeriod],
    likely: PoleHistories,
    lommel_seeliger: bool,
    progress: Progress,
) -> list[ConvexFit]:
    """For many turns in a pass; the best first. It starts from the `likely` paths, and from all over the sky."""
    starts = StartingSpins(curves, dynamics, candidates[0].period_s)
    few, more = (curves.thinned(samples // curves.passes) for samples in (_FIRST_SAMPLES, _LATER_SAMPLES))
    paths = PoleHistories.joined([likely, PoleHistories.fixed(_SKY_STARTS.T, likely.period_s[0], len(dynamics.knots))])
    progress(f"fitting a convex model from {len(paths)} starts")
    quick = [_quick_fit(few, starts.along(paths.take([k])), lommel_seeliger) for k in range(len(paths))]
    fits = best_of(quick, _KEPT_FITS)
    if Optimum.of(fits[0]).sigma_rad > USELESS_SIGMA_RAD:
        return fits
    fits = [_relinearised(replace(fit, curves=more)) for fit in fits]
    if curves.passes > 1:
        # The likeliest path goes on even if it fits badly, since one pass's phase may be wrong.
        fits += [regrown(fit) for fit in (fits[0], replace(quick[0], curves=more))]
    tried = [sharpened(fit, 2, 3) for fit in fits]
    fits = best_of(tried, _KEPT_FITS)
    progress("trying the best convex model against its neighbours")
    for _ in range(_MOST_ROUNDS):
        best = _relinearised(fits[0])
        paths = _rival_paths(best.spin.fitted_path, candidates)
        rivals = [
            _quick_fit(more, starts.along(paths.take([k]), best.spin), lommel_seeliger) for k in range(len(paths))
        ]
        tried += [sharpened(fit, 2, 3) for fit in best_of(rivals, _KEPT_FITS)]
        fits = best_of(tried, _KEPT_FITS)
        if alike(fits[0], best, _NEIGHBOUR_RAD):
            break
    # The last shows how well the rest of the sky fits, even where the others differ only in sense or period.
    others = [fit for fit in best_of(tried, len(tried))[_KEPT_FITS:] if not one_line(fit, fits[0], _NEIGHBOUR_RAD)]
    return _finished((fits + others)[: _KEPT_FITS + 1], curves, progress)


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

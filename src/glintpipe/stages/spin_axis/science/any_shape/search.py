"""Search the whole sky for poles, with many rough fits of which ever fewer go on."""

from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array, tangent_basis, unit
from glintpipe.stages.spin_axis.science.any_shape.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.fit import Fit, first_fit
from glintpipe.stages.spin_axis.science.any_shape.lobes import sharpened
from glintpipe.stages.spin_axis.science.any_shape.phasing import regrown, rephased
from glintpipe.stages.spin_axis.science.any_shape.ranking import alike, best_of
from glintpipe.stages.spin_axis.science.any_shape.rotation import Spinning
from glintpipe.stages.spin_axis.science.any_shape.scan import scanned_starts
from glintpipe.stages.spin_axis.science.any_shape.timing import PassTiming, Timing

# Starts for each number of times that the curve may repeat in a turn. Symmetric bodies keep good time, and need few.
STARTS = {1.0: 18, 2.0: 10, 4.0: 3, 3.0: 2, 0.5: 2}
_SCANNED_STARTS = 48
_FIRST_SAMPLES, _LATER_SAMPLES = 600, 1000  # of all passes together
_SCANNED_SAMPLES = 40
_NEIGHBOUR_RAD = np.radians(13)
_NEIGHBOURS = 5
_MOST_LEADERS = 3
FINALISTS = 4


def _rough(curves: Curves, spin: Spinning, lommel_seeliger: bool) -> Fit:
    return sharpened(first_fit(curves, spin, lommel_seeliger).improved(2, hold_spin=True), 1, 2)


def _around(pole: Array) -> Array:
    angles = np.arange(_NEIGHBOURS)[:, None] * 2 * np.pi / _NEIGHBOURS
    first, second = tangent_basis(pole)
    return unit(pole + np.tan(_NEIGHBOUR_RAD) * (np.cos(angles) * first + np.sin(angles) * second))


def _rivals(leader: Fit, timings: dict[float, Timing], repeats: float) -> list[Fit]:
    """Fresh starts near its pole, as its own faces hold it back; the other sense; twice and half its period."""
    pole, timing, rock = leader.spin.pole, timings[repeats], leader.surface.lommel_seeliger
    offsets_rad = timing.offsets_in(leader.spin)
    starts = timing.spins(np.vstack([-pole, pole, _around(pole)]), offsets_rad)
    near = best_of((sharpened(_rough(leader.curves, spin, rock), 1, 3) for spin in starts), FINALISTS)
    turned = replace(leader, spin=starts[0], surface=leader.surface.upside_down()).improved(3, hold_spin=True)
    others = (timings[each].spins(pole[None], offsets_rad)[0] for each in (2 * repeats, repeats / 2) if each in timings)
    fresh = [sharpened(fit, 1, 3) for fit in (turned, *(_rough(leader.curves, spin, rock) for spin in others))]
    return [sharpened(fit, 2, 3) for fit in (*near, *fresh)]


def timed_search(curves: Curves, apparent_rad_s: Array, multiples: list[float], lommel_seeliger: bool) -> list[Fit]:
    """For many turns in a pass. Each pass has a phase of its own, and the axis is fixed."""
    passes = [PassTiming.of(curves.of_passes([k]), apparent_rad_s[k]) for k in curves.present]
    timings = {repeats: Timing(curves, passes, repeats) for repeats in multiples}
    few, more = (curves.thinned(samples // len(passes)) for samples in (_FIRST_SAMPLES, _LATER_SAMPLES))
    rough = {
        repeats: [_rough(few, spin, lommel_seeliger) for spin in timing.starts(STARTS[repeats])]
        for repeats, timing in timings.items()
    }
    fits = best_of((fit for own in rough.values() for fit in own), 4 * FINALISTS)
    fits = best_of((sharpened(fit, 1, 2) for fit in fits), FINALISTS + 2)
    # These go on even if they fit badly, since one pass's phase may be wrong.
    trusted = [own[0] for repeats, own in rough.items() if repeats in (1, 2)]
    fits = [replace(fit, curves=more) for fit in {id(fit): fit for fit in (*fits, *trusted)}.values()]
    fresh = [regrown(replace(fit, curves=more)) for fit in (*fits[:2], *trusted)]
    fits = best_of((sharpened(fit, 2, 3) for fit in (*fits, *fresh)), FINALISTS)

    fits = [sharpened(fit, 1, 3) for fit in (rephased(fits[0]), *fits[1:])]
    for _ in range(_MOST_LEADERS):
        leader = fits[0]
        ratio = np.mean(apparent_rad_s[curves.present] / leader.spin.by_pass[curves.present, 3])
        rivals = _rivals(leader, timings, min(multiples, key=lambda repeats: abs(np.log(repeats / ratio))))
        fits = best_of([*fits, *rivals], FINALISTS + 1)
        if alike(fits[0], leader, _NEIGHBOUR_RAD):
            break
    return fits


def scanned_search(curves: Curves, period_s: tuple[float, float], lommel_seeliger: bool) -> list[Fit]:
    """For about a turn in a pass, or less. One count of turns runs through all passes."""
    few = curves.thinned(_SCANNED_SAMPLES)
    starts = scanned_starts(curves, period_s, _SCANNED_STARTS)
    fits = best_of(
        (sharpened(first_fit(few, spin, lommel_seeliger).improved(3), 1, 3) for spin in starts), 3 * FINALISTS
    )
    return best_of((sharpened(fit, 2, 4) for fit in fits), FINALISTS)

"""When a site will see the Sun mirrored in a satellite that keeps its law."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks, peak_widths

from glintpipe.data.arrays import angle_between, unit
from glintpipe.data.photometry import GLINT_RISE_MAG, MAG_PER_LOG, flux_from_mag
from glintpipe.data.timescales import SECOND_US
from glintpipe.geometry import earth
from glintpipe.geometry.visibility import ComingPass
from glintpipe.stages.predictions.science.magnitudes import Predictor

_STEP_US = 10 * SECOND_US
_STEPS_A_LOBE = 4
_SUBSTEPS = (3, 200)  # the fewest and the most
_LEAST_MIRRORED = 0.5  # of the peak's light: a glint is mostly specular


@dataclass(frozen=True)
class ComingGlint:
    site: str
    tai_us: int
    mag: float
    sigma_mag: float
    duration_s: float
    azimuth_deg: float
    elevation_deg: float
    component: str


def _glints_in(predictor: Predictor, one: ComingPass) -> Iterator[ComingGlint]:
    body = predictor.body
    geometry = one.geometry
    times = one.tai_us
    found = predictor.at(geometry)
    flux = np.nan_to_num(flux_from_mag(found.mag))
    peaks, _ = find_peaks(np.log(np.maximum(flux, 1e-30)), prominence=GLINT_RISE_MAG / MAG_PER_LOG)
    for k, steps in zip(peaks, peak_widths(flux, peaks)[0], strict=True):
        views = predictor.views(geometry.take(slice(k, k + 1)))[0]
        matte = {j: each.changed(specular=0) for j, each in enumerate(body.materials)}
        mirrored = (body.by_part(dict(enumerate(body.materials)), *views) - body.by_part(matte, *views))[:, 0]
        if sum(mirrored) > _LEAST_MIRRORED * body.brightness(*views)[0]:
            (azimuth,), (elevation,) = earth.to_horizon(one.place, times[[k]], -geometry.directions()[1][k])
            duration_s = steps * (times[1] - times[0]) / SECOND_US
            part = body.parts[int(np.argmax(mirrored))].name
            yield ComingGlint(
                one.site, int(times[k]), found.mag[k], found.sigma_mag[k], duration_s, azimuth, elevation, part
            )


def _resolving_lobes(predictor: Predictor, one: ComingPass) -> ComingPass:
    """The pass at steps so short that no glint falls between them."""
    bisector = unit(np.sum(predictor.views(one.sampled(_STEP_US).geometry)[0][:2], axis=0))
    lobes = angle_between(bisector[1:], bisector[:-1]).max(initial=0) / predictor.body.lobe_width_rad
    return one.sampled(_STEP_US // int(np.clip(_STEPS_A_LOBE * lobes, *_SUBSTEPS)))


def coming_glints(predictor: Predictor, passes: Iterable[ComingPass]) -> Iterator[ComingGlint]:
    for one in passes:
        yield from _glints_in(predictor, _resolving_lobes(predictor, one))

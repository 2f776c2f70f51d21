"""Magnitudes at the times that a user asks for, each by its own direction or else by the elements."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.elements import ElementSet, nearest
from glintpipe.data.passes import Geometry
from glintpipe.data.photometry import PASS_GAP_US, Samples
from glintpipe.data.timescales import DAY_US
from glintpipe.errors import InsufficientData
from glintpipe.geometry import earth
from glintpipe.geometry.geometry import from_elements, from_measured, line_of_sight
from glintpipe.settings.site import Site
from glintpipe.stages.predictions.science.magnitudes import Predictor

Row = dict[str, Any]


def _predicted(predictor: Predictor, samples: Samples, geometry: Geometry, site: Site) -> Iterator[Row]:
    found = predictor.at(geometry, samples.filter)
    for k, elevation_deg in enumerate(earth.to_horizon(site, samples.tai_us, -geometry.directions()[1])[1]):
        row = {
            "elevation_deg": elevation_deg,
            "range_km": geometry.range_km[k],
            "phase_deg": geometry.phase_deg[k],
            "sunlight": found.sunlight[k],
            "reason": "it is below the horizon" if elevation_deg < 0 else str(found.reason[k]),
        }
        yield row if row["reason"] else row | {"mag": found.mag[k], "sigma_mag": found.sigma_mag[k]}


def _by_directions(predictor: Predictor, samples: Samples, site: Site) -> list[Row]:
    geometry = from_measured(samples, site)
    assert geometry is not None
    return [row | {"source": "directions"} for row in _predicted(predictor, samples, geometry, site)]


def _by_elements(predictor: Predictor, samples: Samples, site: Site, elements: Sequence[ElementSet]) -> list[Row]:
    if not elements:
        raise InsufficientData("the row has no range and direction, and the object has no elements")
    used = nearest(elements, int(np.median(samples.tai_us)))
    rows = _predicted(predictor, samples, from_elements(used, samples.tai_us, site), site)
    ages = (samples.tai_us - used.epoch_tai_us) / DAY_US
    return [row | {"source": "elements", "elements_age_days": age} for row, age in zip(rows, ages, strict=True)]


def _runs(samples: Samples, chosen: Array) -> list[Array]:
    """Split the chosen rows into passes, each in order of time."""
    rows = np.flatnonzero(chosen)[np.argsort(samples.tai_us[chosen], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(samples.tai_us[rows]) > PASS_GAP_US) + 1) if len(rows) else []


def _of_pass(
    predictor: Predictor, samples: Samples, site: Site, elements: Sequence[ElementSet], *, placed: bool
) -> list[Row]:
    """Elements also serve rows whose directions alone do not give the attitude. The first failure is reported."""
    reasons = []
    for by_directions in (True, False) if placed else (False,):
        try:
            if by_directions:
                return _by_directions(predictor, samples, site)
            return _by_elements(predictor, samples, site, elements)
        except InsufficientData as reason:
            reasons.append(str(reason))
    return [{"reason": reasons[0]}] * len(samples)


def predict_planned(predictor: Predictor, samples: Samples, site: Site, elements: Sequence[ElementSet]) -> list[Row]:
    """Return a row for each sample, in the order given."""
    sight = line_of_sight(samples, site)
    placed = np.zeros(len(samples), bool)
    if sight is not None and samples.range_km is not None:
        placed = np.isfinite(sight).all(axis=1) & (samples.range_km > 0)
    found: dict[int, Row] = {}
    for rows in (*_runs(samples, placed), *_runs(samples, ~placed)):
        own = _of_pass(predictor, samples.take(rows), site, elements, placed=placed[rows[0]])
        found.update(zip(rows.tolist(), own, strict=True))
    return [found[k] for k in range(len(samples))]

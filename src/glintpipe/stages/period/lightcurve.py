"""The columns of lightcurve.csv. This stage writes them, as it is the first to know the rotation phase."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.passes import LIGHT_KM_S, Pass
from glintpipe.data.timescales import iso_utc
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.result import Row

_CHUNK = 20_000


def _mag_1000km(one: Pass) -> Array:
    """With no range, magnitudes that came normalised are still so."""
    range_km = one.geometry.range_km
    if (normalised_km := one.samples.normalised_to_km) is not None:
        range_km = np.where(np.isnan(range_km), normalised_km, range_km)
    return one.mag - 5 * np.log10(range_km / 1000)


def sample_columns(one: Pass, norad_id: int | None = None) -> Row:
    samples = one.samples
    geometry = one.geometry
    norad_id = norad_id or one.norad_id or next((each.norad_id for each in one.elements), None)
    of_the_pass: Row = {"pass": one.name, "norad_id": norad_id, "relative": one.is_relative}
    of_the_pass |= {f"site_{key}": value for key, value in asdict(one.site).items()} if one.site else {}
    columns = {
        "time_utc": iso_utc(samples.tai_us),
        **{name: np.full(len(one), value) for name, value in of_the_pass.items() if value is not None},
        "mag": one.mag,
        "mag_err": one.mag_err,
        "mag_1000km": _mag_1000km(one),
        "flags": one.flags,
        "light_time_s": geometry.range_km / LIGHT_KM_S,
        **{name: getattr(samples, name) for name in ("flux", "flux_err", "exposure_s", "filter", "channel")},
        **{name: getattr(geometry, name) for name in ("range_km", "phase_deg", "sunlit", "bisector_rate_rad_s")},
    }
    for name, vectors in (("sun", geometry.sun), ("observer", geometry.observer)):
        columns |= {} if vectors is None else {f"{name}_{axis}": vectors[:, k] for k, axis in enumerate("xyz")}
    return columns


def chunks(passes: list[Pass], periods: Mapping[str, Period], norad_id: int | None) -> Iterator[Row]:
    for one in passes:
        period = periods.get(one.name)
        for start in range(0, len(one), _CHUNK):
            rows = slice(start, start + _CHUNK)
            phase = period.phase_at(one.time_s[rows]) if period else None
            yield sample_columns(one.take(rows), norad_id) | {"rotation_phase": phase}

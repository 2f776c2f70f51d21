"""Uploads to the IAU CPS's SCORE, and its downloads. Each row has its own site."""

from glintpipe.data.photometry import Photometry
from glintpipe.inputs.photometry.measurements import photometry_from
from glintpipe.inputs.photometry.textfile import TextFile
from glintpipe.inputs.tables.layout import labels_in

_NAMES = r"(?=.*\bnorad_cat_id\b)(?=.*\bobserver_latitude_deg\b).*\bobserving_filter\b"
# What SatChecker predicts is left out, as a table's directions and ranges are taken to be measured.
_KNOWN_AS = {
    "observation_time_utc": "time_utc",
    "apparent_magnitude": "mag",
    "apparent_magnitude_uncertainty": "mag_err",
    "observer_latitude_deg": "site_latitude_deg",
    "observer_longitude_deg": "site_longitude_deg",
    "observer_altitude_m": "site_height_m",
    "instrument": "channel",
    "observing_filter": "filter",
    "satellite_right_ascension_deg": "ra_deg",
    "satellite_declination_deg": "dec_deg",
    "range_to_satellite_km": "range_km",
}


def recognises(file: TextFile) -> bool:
    return file.find_line(_NAMES) == 1


def read(file: TextFile) -> Photometry:
    delimiter, by_number = max(",;\t", key=file.head[0].count), str(file.reading.select_object or 0).isdigit()
    known_as = _KNOWN_AS | {"norad_cat_id" if by_number else "satellite_name": "object"}
    return photometry_from(
        file.table(file.own_layout(1, delimiter, labels_in(file.head[0], delimiter), known_as)), "SCORE"
    )

"""Forecast an object's spin."""

import math
from typing import Any

import numpy as np

from glintpipe.data.arrays import angles_from_direction
from glintpipe.data.timescales import format_utc, parse_utc
from glintpipe.data.words import counted
from glintpipe.settings.state import utc_text
from glintpipe.stages.job import Job
from glintpipe.stages.spin_axis.science.any_shape.result import SpinPosterior
from glintpipe.stages.spin_forecast.science import Forecast, forecast_spin
from glintpipe.stages.spin_forecast.spec import SPIN_FORECAST
from glintpipe.stages.spin_history.science.result import SpinHistory


def _row(forecast: Forecast) -> dict[str, Any]:
    row = {
        "time_utc": format_utc(forecast.tai_us),
        "period_s": forecast.period_s,
        "period_sigma_s": forecast.period_sigma_s,
        "days_from_data": forecast.days_from_data,
    }
    if axis := forecast.axis:
        ra_deg, dec_deg = angles_from_direction(axis.peak.direction)
        row |= {
            "ra_deg": ra_deg,
            "dec_deg": dec_deg,
            "sigma_deg": np.degrees(axis.peak.sigma_rad),
            "area_deg2": axis.region.area_deg2,
            "ambiguous": axis.is_ambiguous,
        }
    return row


def run(job: Job) -> None:
    tai_us = np.array([parse_utc(utc_text(text, "forecast_utc")) for text in job.config["forecast_utc"]])
    history = next(iter(job.load(list[SpinHistory], "history")), None)
    seasons = job.load(list[SpinPosterior], "seasons") if job.follows("spin_axis") else []
    forecasts = forecast_spin(history, seasons, tai_us, job.config["seed"])
    job.write_table(SPIN_FORECAST, map(_row, forecasts))
    if lost := sum(math.isnan(each.period_s) for each in forecasts):
        job.report("skipped", f"no period is given for {counted(lost, 'time')}: the passes are too few or too far away")
    if job.follows("spin_axis") and (lost := sum(each.axis is None for each in forecasts)):
        job.report("skipped", f"no axis is given for {counted(lost, 'time')}: no one direction is likely by then")

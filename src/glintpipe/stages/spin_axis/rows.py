"""The rows of this stage's tables."""

from collections.abc import Iterator

import numpy as np

from glintpipe.data.arrays import angle_between
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import format_utc
from glintpipe.geometry.visibility import ComingPass
from glintpipe.inference import robust
from glintpipe.model.body.shape import areas
from glintpipe.outputs.cells import components, direction, quaternion
from glintpipe.stages.result import Row
from glintpipe.stages.spin_axis.science.any_shape.coming_flashes import ComingFlashes
from glintpipe.stages.spin_axis.science.any_shape.convex.mesh import ASSUMED_ALBEDO, Shape
from glintpipe.stages.spin_axis.science.any_shape.result import AxisAt
from glintpipe.stages.spin_axis.science.any_shape.season import Season
from glintpipe.stages.spin_axis.science.any_shape.solve import AnyShape
from glintpipe.stages.spin_axis.science.candidate import Candidate
from glintpipe.stages.spin_axis.science.cone.solve import ConeSolution
from glintpipe.stages.spin_axis.science.fit import SpinFit
from glintpipe.stages.spin_axis.science.settling import SettlingPass


def _candidate(method: str, rank: int, candidate: Candidate, passes: list[Pass]) -> Row:
    major_deg, minor_deg, angle_deg = candidate.ellipse()
    return direction(candidate.pole) | {
        "method": method,
        "rank": rank,
        "sigma_deg": candidate.sigma_deg,
        "major_deg": major_deg,
        "minor_deg": minor_deg,
        "angle_deg": angle_deg,
        "delta_chi2": candidate.delta_chi2,
        "separated": candidate.is_rejected,
        "note": candidate.note,
        "nights": len({one.night for one in passes}),
    }


def axis_cells(axis: AxisAt) -> Row:
    return direction(axis.peak.direction) | {
        "sigma_deg": np.degrees(axis.peak.sigma_rad),
        "probability": axis.peak.probability,
        "area_deg2": axis.region.area_deg2,
        "ambiguous": axis.is_ambiguous,
    }


def crossing_rows(axes: ConeSolution) -> Iterator[Row]:
    paired = [one for one, peak_pairs in zip(axes.passes, axes.peak_pairs, strict=True) if peak_pairs]
    for rank, crossing in enumerate(axes.crossings, 1):
        yield _candidate("circles", rank, crossing.candidate, paired) | {
            "cone_angle_deg": np.degrees(crossing.cone_angle_rad),
            "cone_sigma_deg": np.degrees(crossing.cone_sigma_rad),
        }


def fit_rows(fits: list[SpinFit], passes: list[Pass]) -> Iterator[Row]:
    for rank, spin in enumerate(fits, 1):
        yield _candidate("fit", rank, spin.candidate, passes) | {
            "period_s": spin.period_s,
            "period_sigma_s": spin.period_sigma_s,
            "drift_s_per_day": spin.drift_s_per_day,
            "drift_sigma_s_per_day": spin.drift_sigma_s_per_day,
            "epoch_utc": spin.fit.data.utc_at(spin.epoch_s),
            "rms_mag": spin.fit.rms_mag,
        }


def attitude_rows(spin: SpinFit, passes: list[Pass]) -> Iterator[Row]:
    for one, time_s, attitude, rate, sigma_rad in zip(
        passes, spin.fit.motion.middles_s, *spin.attitudes(), strict=True
    ):
        yield {
            "night": one.night,
            "pass": one.name,
            "epoch_utc": spin.fit.data.utc_at(time_s),
            **quaternion(attitude),
            **components("w{}_rad_s", rate),
            "sigma_deg": min(np.degrees(sigma_rad), 180),
        }


def any_shape_rows(season: Season) -> Iterator[Row]:
    posterior = season.posterior
    fit = season.convex_fit
    shows_drift = posterior.dynamics.moves and len(season.nights) > 1
    for rank, (peak, candidate) in enumerate(zip(posterior.peaks, season.candidates, strict=True), 1):
        period_s, period_sigma_s = posterior.period_at(0, peak)
        drift, drift_sigma = posterior.drift_s_per_day(peak) if shows_drift else (None, None)
        yield (
            _candidate("any-shape", rank, candidate, season.passes)
            | axis_cells(AxisAt(posterior.region, peak))
            | {
                "epoch_utc": format_utc(posterior.epoch_tai_us),
                "period_s": period_s,
                "period_sigma_s": period_sigma_s,
                "drift_s_per_day": drift,
                "drift_sigma_s_per_day": drift_sigma,
                "rms_mag": robust.scatter(fit.curves.data.in_mag(fit.residuals)) if fit else None,
                "ambiguous": season.is_ambiguous,
            }
        )


def history_rows(found: AnyShape) -> Iterator[Row]:
    for number, season in enumerate(found.seasons, 1):
        posterior = season.posterior
        orbit = posterior.dynamics.orbit
        for night in season.nights:
            period_s, period_sigma_s = posterior.period_at(night.day)
            from_normal_rad = angle_between(night.axis.peak.direction, orbit.normal_at(night.day)) if orbit else np.nan
            yield axis_cells(night.axis) | {
                "night": night.night,
                "epoch_utc": format_utc(posterior.tai_at(night.day)),
                "period_s": period_s,
                "period_sigma_s": period_sigma_s,
                "season": number,
                "moving": season.is_moving,
                "from_orbit_normal_deg": np.degrees(from_normal_rad),
            }


def evidence_rows(season: Season) -> Iterator[Row]:
    for kind, (passes, region) in season.by_evidence.items():
        yield {"evidence": kind, "passes": passes} | axis_cells(AxisAt(region, region.peaks(1)[0]))
    combined = AxisAt(season.posterior.region, season.posterior.peaks[0])
    yield {"evidence": "all", "passes": len(season.passes)} | axis_cells(combined)


def shape_row(shape: Shape) -> Row:
    x, y, z = np.ptp(shape.vertices, axis=0)
    return {
        "triangles": len(shape.faces),
        "area_m2": areas(shape.triangles).sum() if shape.to_scale else None,
        "assumed_albedo": ASSUMED_ALBEDO if shape.to_scale else None,
        "y_over_x": y / x,
        "z_over_x": z / x,
        "unseen_share": shape.unseen_share,
        "closing_share": shape.closing_share,
    }


def circle_rows(axes: ConeSolution) -> Iterator[Row]:
    for one, peak_pairs in zip(axes.passes, axes.peak_pairs, strict=True):
        if peak_pairs:
            radii_deg = np.degrees(axes.cone.radii(peak_pairs.half_angle_rad))
            for k, time_s in enumerate(peak_pairs.time_s):
                yield {
                    "night": one.night,
                    "pass": one.name,
                    "time_utc": axes.data.utc_at(time_s),
                    "interval_s": peak_pairs.interval_s[k],
                    "half_angle_deg": np.degrees(peak_pairs.half_angle_rad[k]),
                    "half_angle_sigma_deg": np.degrees(peak_pairs.sigma_rad[k]),
                    **direction(peak_pairs.bisector[k], "bisector_"),
                    "radius_1_deg": radii_deg[k, 0],
                    "radius_2_deg": radii_deg[k, 1],
                }


def _coming_pass(one: ComingPass, best_row: int) -> Row:
    return {
        "site": one.site,
        "start_utc": format_utc(one.tai_us[0]),
        "end_utc": format_utc(one.tai_us[-1]),
        "best_utc": format_utc(one.tai_us[best_row]),
        "elevation_deg": one.elevation_deg[best_row],
    }


def settling_row(one: SettlingPass) -> Row:
    shares = {"difference_deg": one.difference_deg, "remaining_share": one.remaining_share}
    return _coming_pass(one.coming, one.best_row) | shares


def flashes_row(one: ComingFlashes) -> Row:
    likely = one.likely_tai_us
    return _coming_pass(one.coming, one.best_row) | {
        "probability": one.probability,
        "likely_start_utc": format_utc(likely[0]) if len(likely) else None,
        "likely_end_utc": format_utc(likely[-1]) if len(likely) else None,
        "best_probability": one.probabilities[one.best_row],
        "rise_mag": one.rise_mag[one.best_row],
        "rise_sigma_mag": one.rise_sigma_mag[one.best_row],
    }

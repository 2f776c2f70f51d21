"""Predict an object's magnitudes and glints, from its fitted reflectance and its pointing law."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

from glintpipe.data import records
from glintpipe.data.elements import ElementSet
from glintpipe.data.passes import Pass
from glintpipe.data.timescales import DAY_US, format_utc
from glintpipe.data.words import counted
from glintpipe.errors import InputError, InsufficientData
from glintpipe.inputs.photometry.planned import read_planned
from glintpipe.settings.pointing import Pointing
from glintpipe.settings.site import Site
from glintpipe.stages.earlier import load_body
from glintpipe.stages.job import Job
from glintpipe.stages.predictions.plots import plot_sky
from glintpipe.stages.predictions.science.coming_glints import coming_glints
from glintpipe.stages.predictions.science.magnitudes import Predictor
from glintpipe.stages.predictions.science.planned import predict_planned
from glintpipe.stages.predictions.science.sky import sky_of
from glintpipe.stages.predictions.spec import COMING_GLINTS, PREDICTIONS
from glintpipe.stages.reflectance.science.look import Look

_OLD_DAYS = 14  # a low object's place along its orbit is then uncertain by more than its glints last


def _write_planned(job: Job, predictor: Predictor, passes: list[Pass], elements: list[ElementSet]) -> None:
    name = job.config["reflectance"]["predict"]
    samples, own_site, warnings = read_planned(Path(name), name)
    sites = {job.section(Site, "site")} if job.config["site"] else {one.site for one in passes if one.site}
    if own_site is None and len(sites) != 1:
        raise InputError(
            name, "it is unclear from which site to predict: set the object's `site`, or name it in the header"
        )
    rows = predict_planned(predictor, samples, own_site or sites.pop(), elements)
    for text in warnings:
        job.warn(f"{name}: {text}")
    for reason, count in Counter(row["reason"] for row in rows if row["reason"]).items():
        job.warn(f"no magnitude for {counted(count, 'row')} of {name}: {reason}")
    if (oldest := max(abs(row.get("elements_age_days", 0)) for row in rows)) > _OLD_DAYS:
        job.warn(f"some predictions rest on elements {oldest:.0f} days from their time, which `sigma_mag` leaves out")
    times = map(format_utc, samples.tai_us.tolist())
    job.write_table(PREDICTIONS, (row | {"time_utc": time} for row, time in zip(rows, times, strict=True)))


def _write_glints(job: Job, predictor: Predictor, last: Pass, elements: ElementSet) -> None:
    sites = records.restore(dict[str, Site], job.config["sites"])
    sites = sites if last.site is None or last.site in sites.values() else {"": last.site} | sites
    after_us, rows = max(int(last.samples.tai_us[-1]), elements.epoch_tai_us), []
    if (age_days := (after_us - elements.epoch_tai_us) / DAY_US) > _OLD_DAYS:
        job.warn(f"the coming glints rest on elements that are {age_days:.0f} days old")
    for name, site in sites.items():
        for row in map(asdict, coming_glints(predictor, elements, site, after_us)):
            rows.append({"site": name, "time_utc": format_utc(row.pop("tai_us"))} | row)
    job.write_table(COMING_GLINTS, sorted(rows, key=lambda row: row["time_utc"]))


def run(job: Job) -> None:
    if not job.follows("reflectance"):
        raise InsufficientData("predictions need fitted coefficients: add `reflectance: {}`")
    if not (looks := job.load(list[Look], "look")):
        raise InsufficientData("no reflectance was fitted on the pointing law: see that stage's status")
    law, lit_by = job.section(Pointing, "pointing"), {key: job.config[key] for key in ("opaque_km", "earthshine")}
    predictor = Predictor(looks[0].dressed(load_body(job)), looks[0], law, job.config["sun_mag"], lit_by)
    passes = sorted(job.passes(), key=lambda one: one.start_tai_us)
    elements = [each for one in passes for each in one.elements]
    elements += records.restore(list[ElementSet], job.settings.get("newer_elements", []))
    if job.config["reflectance"]["predict"]:
        with job.attempt():
            _write_planned(job, predictor, passes, elements)
    if elements:
        with job.attempt("coming glints"):
            _write_glints(job, predictor, passes[-1], max(reversed(elements), key=lambda each: each.epoch_tai_us))
    job.write_figure("sky_brightness", plot_sky(sky_of(predictor, passes)))

"""Simulated passes, through the same forward model that the fits use."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from glintpipe.data.arrays import Array, unit
from glintpipe.data.elements import ElementSet
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import MAG_PER_LOG, Samples, flux_from_mag
from glintpipe.data.timescales import SECOND_US, format_utc
from glintpipe.geometry.geometry import from_elements
from glintpipe.model.body.model import Body
from glintpipe.model.forward import predict_flux
from glintpipe.model.motion import State, compose, from_rotation_vector
from glintpipe.model.pointing import law_attitudes
from glintpipe.settings.pointing import Pointing
from glintpipe.settings.site import Site

Attitude = Callable[[Array], tuple[Array, Array]]


def random_state(rng: np.random.Generator, speed_rad_s: float, inertia: Array, time_s: float = 0.0) -> State:
    return State(time_s, unit(rng.normal(size=4)), speed_rad_s * unit(rng.normal(size=3)), inertia)


def on_the_law(law: Pointing, blank: Pass, offset_rad: ArrayLike = (0, 0, 0)) -> Attitude:
    """Follow the law, with a fixed turn in body axes. Each sample's attitude is held through its exposure."""
    quaternions = compose(law_attitudes(law, blank.geometry)[0], from_rotation_vector(np.asarray(offset_rad, float)))
    between_s = (blank.object_time_s[1:] + blank.object_time_s[:-1]) / 2
    return lambda time_s: (quaternions[np.searchsorted(between_s, time_s)], np.zeros((len(time_s), 3)))


def blank_pass(
    elements: ElementSet, site: Site, start_tai_us: int, duration_s: float, cadence_s: float, exposure_s: float
) -> Pass:
    """Make a pass with times and geometry, and no light yet."""
    tai_us = start_tai_us + np.rint(np.arange(0, duration_s, cadence_s) * SECOND_US).astype(np.int64)
    samples = Samples(tai_us, np.zeros(len(tai_us)), exposure_s=np.full(len(tai_us), exposure_s))
    night = format_utc(start_tai_us)[:10]
    return Pass("1", night, samples, site, (elements,), located=from_elements(elements, tai_us, site))


def observed(
    blank: Pass,
    body: Body,
    attitude: Attitude,
    rng: np.random.Generator,
    noise_mag: float = 0.0,
    stars: int = 0,
) -> Pass:
    """`attitude` gives quaternions and rates at the object's times on the pass's clock, as `State.path` does."""
    flux = predict_flux(body, attitude, blank.object_time_s, blank.exposure_s, blank.geometry)
    return with_noise(blank, flux, rng, noise_mag, stars)


def with_noise(blank: Pass, flux: Array, rng: np.random.Generator, noise_mag: float, stars: int) -> Pass:
    excess = np.zeros(len(flux))
    excess[rng.integers(len(flux), size=stars)] = rng.uniform(0.5, 2, stars)
    flux = flux * flux_from_mag(noise_mag * rng.normal(size=len(flux)) - excess)
    flux_err = flux * noise_mag / MAG_PER_LOG if noise_mag else None
    return replace(blank, samples=replace(blank.samples, flux=flux, flux_err=flux_err))


def through_filters(one: Pass, filters_mag: dict[str, float]) -> Pass:
    """Take each sample in the next filter, in which the object is fainter by so much."""
    turn = np.arange(len(one)) % len(filters_mag)
    gain = flux_from_mag(list(filters_mag.values()))[turn]
    names = np.array(list(filters_mag))[turn]
    return replace(one, samples=replace(one.samples.scaled(gain), filter=names))

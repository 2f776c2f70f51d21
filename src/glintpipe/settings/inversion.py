"""The `inversion` section."""

from dataclasses import dataclass
from typing import Literal

from glintpipe.settings.field import setting


@dataclass(frozen=True)
class SwarmSettings:
    """The sizes are Burton and Frueh's. They give no constants, so those are ours."""

    attitude_particles: int = setting("First swarm: particles, rounded to a cube.", 10_648, ge=8, le=10**7)
    attitude_iterations: int = setting("First swarm: iterations.", 10, ge=0)
    attitude_tolerance: float = setting("First swarm: keep attitudes this close to the first sample.", 0.001, gt=0)
    attitudes: int = setting("How many attitudes start the second swarm.", 201, ge=1, le=10**4)
    rates_per_attitude: int = setting("Second swarm: random rates for each attitude.", 150, ge=1, le=2000)
    iterations: int = setting("Second swarm: iterations.", 125, ge=0)
    neighbours: int = setting("Second swarm: each particle's neighbours.", 8, ge=0, le=100)
    local_weight: float = setting("Second swarm: the pull of the neighbours' best (w_l).", 1.0, ge=0)
    global_weight: float = setting("Second swarm: the pull of the swarm's best (w_g).", 0.0, ge=0)
    attitude_acceleration: float = setting("Alpha, for the attitude.", 1.0, gt=0)
    rate_acceleration: float = setting("Alpha, for the rate.", 1.0, gt=0)
    attitude_speed_rad: float = setting("The longest move of the attitude in one iteration.", 0.3, gt=0)
    rate_speed: float = setting("The longest move of the rate, as a share of the fastest rate.", 0.3, gt=0)
    refined: int = setting("How many of the best particles are refined.", 250, ge=1)


@dataclass(frozen=True)
class Inversion:
    method: Literal["auto", "swarm"] = setting(
        "`auto` is the fast multi-start search; `swarm` is as published.", "auto"
    )
    fit_offset: bool = setting("Also fit a magnitude offset for each pass and filter.", False)
    fit_inertia: bool = setting("Also fit the two inertia ratios.", False)
    max_rate_rad_s: float | None = setting("The fastest rate searched; else pi over the cadence.", None, gt=0, le=100)
    tolerance_mag: float = setting(
        "The misfit, beyond the noise, up to which an attitude is still reported.", 0.05, ge=0
    )
    effort: float = setting("Scales how long `auto` searches before it gives up.", 1.0, gt=0, le=1000)
    glint_seeding: bool = setting("Let `auto` start some of its searches at glints.", True)
    swarm: SwarmSettings = setting("The constants of `method: swarm`.", factory=SwarmSettings)

"""One fit of the spin, the surface and each curve's scale to the light curves."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from glintpipe.data.arrays import Array
from glintpipe.inference import robust
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.convex.rotation import SeasonSpin
from glintpipe.stages.spin_axis.science.any_shape.convex.surface import LOBE_SHAPE, BodyViews, ConvexSurface

LEAST_SCALE = 0.1  # of the errors, which hold a floor that clean data lie below
_MOST_ENTERING = 50  # of the amounts that are zero, how many may enter in one step
_NARROWEST_RAD, _WIDEST_RAD = np.radians(0.3), np.radians(25)
_SETTLED_SHARE = 1e-3  # of the cost: a step that gains less ends the fit

# The priors' standard errors.
_HAZE, _ANY_SCALE = 0.1, 2.0  # in the logarithm of a curve's scale
_NORMAL_OFFSET_SIGMA = 0.5
_LOBE_SHAPE_SIGMA = (1.0, 0.5, 0.3, 1.5)
_GLOSSY_LAW_SIGMA, _MATTE_LAW_SIGMA = (0.4, 0.15, 0.15, 0.7, 0.7), (0.1, 1.0, 0.5, 1.0, 1.0)
_ASTEROID_AREA_SIGMA, _ANY_AMOUNT = 2.0, 300.0  # in a sphere's areas


@dataclass(frozen=True)
class ConvexFit:
    curves: Curves
    spin: SeasonSpin
    surface: ConvexSurface
    log_scales: Array  # of each curve

    @cached_property
    def views(self) -> BodyViews:
        data = self.curves.data
        rate = self.spin.speed_rad_s
        sun, observer = self.spin.in_spinning_frame(np.stack([data.sun, data.observer]), data.time_s, data.source)
        return BodyViews(sun, observer, self.curves.phase_rad, data.exposure_s * rate / np.sqrt(12))

    @property
    def scales(self) -> Array:
        """Of each sample."""
        return np.exp(self.log_scales)[self.curves.curve]

    @cached_property
    def model(self) -> Array:
        return self.surface.light(self.views) * self.scales

    @cached_property
    def residuals(self) -> Array:
        return self.curves.data.residuals(self.model)

    @cached_property
    def scatter(self) -> float:
        return max(robust.scatter(self.residuals), LEAST_SCALE)

    def cost(self, scale: float) -> float:
        return robust.loss(self.residuals, scale)

    @property
    def _parts(self) -> list[Array]:
        surface = self.surface
        shapes = [surface.normal_offsets.ravel(), surface.lobes.ravel()]
        return [surface.amounts, *shapes, surface.law, self.log_scales, self.spin.values]

    @property
    def unknowns(self) -> Array:
        """The spin's come last."""
        return np.concatenate(self._parts)

    def with_unknowns(self, x: Array) -> Self:
        amounts, normal_offsets, lobes, law, log_scales, spin = np.split(
            x, np.cumsum([len(part) for part in self._parts[:-1]])
        )
        surface = replace(
            self.surface,
            amounts=amounts,
            normal_offsets=normal_offsets.reshape(-1, 2),
            lobes=lobes.reshape(-1, LOBE_SHAPE),
            law=law,
        )
        return replace(self, spin=replace(self.spin, values=spin), surface=surface, log_scales=log_scales)

    def prior(self) -> robust.Prior:
        surface = self.surface
        spin = self.spin
        is_asteroid = self.surface.lommel_seeliger
        # The median brightness is 1, and a sphere of these areas has about that.
        sphere = (10 if is_asteroid else 20) / surface.facets
        blank = ConvexSurface.blank(is_asteroid)
        means = [
            np.full(len(surface.amounts), sphere * is_asteroid),
            surface.normal_offsets.ravel(),
            surface.lobes.ravel(),
            blank.law,
        ]
        sigmas: list[ArrayLike] = [
            np.full(len(surface.amounts), sphere * (_ASTEROID_AREA_SIGMA if is_asteroid else _ANY_AMOUNT)),
            np.full(surface.normal_offsets.size, _NORMAL_OFFSET_SIGMA),
            np.tile(_LOBE_SHAPE_SIGMA, len(surface.lobes)),
            _MATTE_LAW_SIGMA if is_asteroid else _GLOSSY_LAW_SIGMA,
            np.where(self.curves.calibrated, _HAZE, _ANY_SCALE),
            spin.prior.sigma,
        ]
        mean = np.concatenate([*means, np.zeros(len(self.log_scales)), spin.prior.mean])
        return robust.Prior(mean, np.concatenate(sigmas) / np.sqrt(self.curves.variance_inflation))

    def _chosen(self, slope: Array, entering: int) -> tuple[Array, Array]:
        """The amounts in use, and so many `entering` ones as would help most. With their columns."""
        amounts = self.surface.amounts
        chosen = np.arange(len(amounts)) if entering else np.flatnonzero(amounts)
        columns = self.surface.columns(self.views, chosen)
        if not entering:
            return chosen, columns
        weights = robust.weights_of(self.residuals, self.scatter)
        gains = -(columns @ np.float32(weights * slope * self.residuals))
        gains /= np.sqrt(columns**2 @ np.float32(weights * slope**2)) + 1e-12
        best = np.argsort(np.where(amounts > 0, np.inf, -gains), kind="stable")[:entering]
        chosen = np.union1d(np.flatnonzero(amounts), best)
        return chosen, columns[chosen]

    def jacobian(self, entering: int = _MOST_ENTERING) -> robust.PartialJacobian:
        curves = self.curves
        slope = curves.data.residual_derivative(self.model) * self.scales
        chosen, by_amount = self._chosen(slope, entering)
        by_surface, by_turn = self.surface.derivatives(self.views)
        by_scale = np.equal.outer(np.arange(len(self.log_scales)), curves.curve) * (self.model / self.scales)
        # Each sample depends on its pass's own spin, which is tied to the unknowns.
        by_element = np.einsum("eni,ni->en", self.spin.element_turns(curves.data.time_s, curves.data.source), by_turn)
        by_spin = np.hstack([self.spin.design[k].T @ by_element[:, curves.rows[k]] for k in curves.present])
        derivatives = np.concatenate([by_amount, by_surface, by_scale, by_spin])
        derivatives *= slope
        columns = np.append(chosen, np.arange(len(self.surface.amounts), len(self.unknowns)))
        return robust.PartialJacobian(derivatives.T, columns)

    def _bounds(self) -> tuple[Array, Array]:
        surface = self.surface
        free = (-np.inf, np.inf)
        lobe = [free, free, (0, np.pi), np.log([_NARROWEST_RAD, _WIDEST_RAD])]
        limb = (0, 1) if surface.lommel_seeliger else (-0.9, 0.9)
        limited = [*lobe * len(surface.lobes), limb]
        first = len(surface.amounts) + surface.normal_offsets.size
        bounds = np.tile(free, (len(self.unknowns), 1))
        bounds[first : first + len(limited)] = limited
        return bounds[:, 0], bounds[:, 1]

    def improved(self, iterations: int, *, hold_spin: bool = False) -> "ConvexFit":
        """`hold_spin` leaves only the phases of it free."""
        latest: dict[bytes, ConvexFit] = {self.unknowns.tobytes(): self}

        def at(x: Array) -> ConvexFit:
            if x.tobytes() not in latest:
                latest.clear()
                latest[x.tobytes()] = self.with_unknowns(x)
            return latest[x.tobytes()]

        low, high = self._bounds()
        if hold_spin:
            held = slice(-len(self.spin.values), -self.spin.phase_count)
            low[held] = high[held] = self.unknowns[held]
        # A wild trial step may overflow, and is then refused.
        with np.errstate(over="ignore", invalid="ignore"):
            found = robust.minimise(
                lambda x: at(x).residuals,
                lambda x, _: at(x).jacobian(),
                self.unknowns,
                least_scale=LEAST_SCALE,
                bounds=(low, high),
                prior=self.prior(),
                non_negative=len(self.surface.amounts),
                iterations=iterations,
                tolerance=_SETTLED_SHARE * len(self.curves),
            )
        return at(found.x)


def first_fit(curves: Curves, spin: SeasonSpin, lommel_seeliger: bool) -> ConvexFit:
    """A matte sphere of the right brightness."""
    blank = ConvexSurface.blank(lommel_seeliger)
    fit = ConvexFit(curves, spin, blank, np.zeros(len(curves.calibrated)))
    ratios = np.log(np.maximum(curves.data.measured, curves.data.error) / np.maximum(fit.model, 1e-9))
    counts = np.bincount(curves.curve, minlength=len(curves.calibrated))
    whole = float(np.median(ratios))
    own = np.bincount(curves.curve, ratios - whole, len(counts)) / np.maximum(counts, 1)
    return ConvexFit(
        curves, spin, replace(blank, amounts=blank.amounts * np.exp(whole)), np.where(curves.calibrated, 0, own)
    )

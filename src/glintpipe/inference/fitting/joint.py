"""One robust fit of motion, sizes, materials and offsets to the light curves of all passes.

The Jacobian needs only a few evaluations of the body however many nights there are: every unknown of
the motion acts through the three ways to turn the body, and every coefficient on its own part alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from glintpipe.data.arrays import Array, arc_along
from glintpipe.data.filters import is_like_v, main_filter
from glintpipe.data.photometry import MAG_PER_LOG, flux_from_mag
from glintpipe.inference import robust
from glintpipe.inference.fitting.body_likelihood import BodyLikelihood
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.freedom import Freedom, Unknown
from glintpipe.inference.fitting.motions import Motion
from glintpipe.model.body.model import Body
from glintpipe.model.forward import Views, nodes_needed, shadow_correction
from glintpipe.model.motion import from_rotation_vector, in_body
from glintpipe.model.observations import Observations

M = TypeVar("M", bound=Motion)
_DIFFERENCE_STEP = 1e-6
_TABLE_DIFFERENCE_RAD = 1e-3  # the visibility table is only piecewise smooth, so it needs a longer step
_ROUNDING = 1e-5  # in nominal errors: how well noiseless data can be fitted, given microsecond time stamps
_SIZE = Unknown("sizes", low=-3, high=3)  # the logarithm of a stretch
_OFFSET = Unknown("offsets_mag", low=-30, high=30)
_SHARED, _OWN, _SIZES, _COEFFICIENTS, _CLUTTER, _HAZE, _OFFSETS = range(7)  # blocks of unknowns, in order
_TRACED_STEP_RAD = 0.06  # about the spacing of the shadow table's directions, over which its error changes
_POOR_EXCESS = 1.5  # empirical: stated errors are seldom wrong by more, so a larger misfit is the model's
# These two only spare the ray tracer's cost, and are empirical.
_MOST_TABLE_ERRORS = 10  # a misfit of more times the shadow table's worst errors is not the table's doing
_MOST_TRACED_VIEWS = 5000
# A rough body's true squared errors over its fit's own, as measured on simulated rough boxes. The fit is far from
# linear, and the unknowns that it frees are not the body's real faults.
_ROUGH_OVERCONFIDENCE = 2.5


@dataclass(frozen=True)
class Setup(Generic[M]):
    """What is fitted, from where, and how freely."""

    data: Observations
    body: Body
    motion: M
    coefficients: Coefficients = Coefficients()
    groups: Array | None = None  # numbers each sample's magnitude offset, from 0, which has none
    freedom: Freedom = Freedom()
    offsets_mag: Array | None = None  # from group 1 on; else zeros
    correction: Array | float = 1.0  # on the model's light
    prior: robust.Prior | None = None  # of an earlier fit that this one continues; else it centres on the start
    given: Body | None = None  # where the body's priors centre, if the start is another
    other_passes: BodyLikelihood | None = None  # what they say of that body

    @property
    def nodes(self) -> int:
        """How many instants each exposure is averaged over."""
        return nodes_needed(self.body, self.motion.speed_rad_s, self.data.exposure_s)

    @property
    def least_scale(self) -> float:
        return 1.0 if self.data.errors_known else _ROUNDING


@dataclass(frozen=True)
class JointFit(Generic[M]):
    """The result of a fit."""

    setup: Setup[M]  # at the solution, so that a fit can go on from it
    solution: robust.Solution  # its unknowns are those not fixed, in the blocks that `starts` marks
    prior: robust.Prior
    starts: Array  # of the motion (shared, own), sizes, coefficients, clutter, haze and offsets
    offsets_mag: Array  # for each sample
    gain: Array  # on each sample: its offset, and any correction by the ray tracer
    model: Array
    changes: Array  # of the unknowns, from the centre of the priors as they were given

    @property
    def data(self) -> Observations:
        return self.setup.data

    @property
    def body(self) -> Body:
        return self.setup.body

    @property
    def motion(self) -> M:
        return self.setup.motion

    @property
    def shared(self) -> int:
        """How many of the motion's unknowns all passes share."""
        return int(self.starts[_OWN])

    @property
    def first_coefficient(self) -> int:
        return int(self.starts[_COEFFICIENTS])

    @property
    def is_poor(self) -> bool:
        return not self.excess < _POOR_EXCESS

    @property
    def rms_mag(self) -> float:
        return robust.scatter(self.data.in_mag(self.solution.residuals), len(self.solution.x))

    @property
    def excess(self) -> float:
        """The misfit over the errors. Unknown errors are taken from the steps between neighbouring residuals."""
        residuals = self.solution.residuals
        noise = 1.0 if self.data.errors_known else max(robust.scatter(np.diff(residuals)) / np.sqrt(2), 1.0)
        return robust.scatter(residuals) / noise

    @cached_property
    def shares(self) -> Array:
        """(parts, samples): each part's share of `model`, and last that of any clutter."""
        model = JointModel(self.setup)
        return model.shares(self.body, model.views(self.motion)) * self.gain

    @property
    def prior_chi2(self) -> float:
        return self.prior.cost(self.solution.x)

    @property
    def clutter_and_haze_chi2(self) -> float:
        """The part of the prior's chi-square that no number in the config describes."""
        return float(np.sum((self.changes / self.prior.sigma)[self.starts[_CLUTTER] :] ** 2))

    @property
    def of_body(self) -> Array:
        return _of_body(self.starts, len(self.changes))

    @property
    def overconfidence(self) -> float:
        """The factor on variances, and the divisor of chi-square, for the faults of a rough body."""
        return _ROUGH_OVERCONFIDENCE if self.setup.freedom.clutter or self.body.clutter else 1.0

    def body_likelihood(self) -> BodyLikelihood:
        return BodyLikelihood.of(self.solution, self.overconfidence, self.of_body, self.changes[self.of_body])

    def covariance(self) -> Array:
        return self.overconfidence * self.solution.covariance(float(self.data.errors_known), self.prior)


def _of_body(starts: Array, count: int) -> Array:
    """Mark the unknowns that all passes share."""
    return ~np.isin(np.searchsorted(starts, np.arange(count), "right") - 1, (_OWN, _HAZE, _OFFSETS))


def _haze_basis(data: Observations, waves: int) -> Array:
    """(samples, unknowns): the shapes of the haze, for each pass."""
    columns = [np.zeros((len(data), 0))]
    for own in (data.source == k for k in data.sources if waves):
        along = (data.time_s - data.time_s[own][0]) / max(np.ptp(data.time_s[own]), _DIFFERENCE_STEP)
        columns.append(own[:, None] * np.cos(np.pi * along[:, None] * np.arange(1, waves + 1)))
    return np.hstack(columns)


def _stretch(sizes: Array) -> Array:
    """The stretch along x, y and z. A body of revolution has one size for the first two."""
    return np.exp(sizes[[0, -2, -1]])


@cache
def _small_turn(axis: int, angle_rad: float) -> Array:
    return in_body(from_rotation_vector(angle_rad * np.eye(3)[axis]), np.eye(3))


class _Evaluation(NamedTuple):
    """The model at one value of the unknowns."""

    motion: Any
    body: Body
    views: Views
    shares: Array  # (parts, samples) of the light, or one row for all where no part is needed apart
    gain: Array


class JointModel(Generic[M]):
    """The residuals and their Jacobian.

    The unknowns of the motion and the sizes are changes from the start. A vector `x` holds those that are not fixed.
    """

    def __init__(self, setup: Setup[M]) -> None:
        data = setup.data
        body = setup.body
        self.setup = setup
        self.nodes = setup.nodes
        self.exposures = data.exposures(self.nodes)
        self.groups = np.zeros(len(data), int) if setup.groups is None else setup.groups
        self.haze_basis = _haze_basis(data, setup.freedom.haze_waves if setup.freedom.haze_mag else 0)
        # If every sample has an offset, the clutter's light is tied to their mean: see `_clutter_gain`.
        self.ties_clutter = bool(body.clutter and self.groups.all())
        blocks = self._unknowns()
        self.edges = np.cumsum([0, *map(len, blocks)])
        table = np.array([(u.step, u.sigma(setup.freedom), u.low, u.high) for block in blocks for u in block])
        self.all_steps = table[:, 0]
        self.free = table[:, 1] > 0
        self.starts = np.append(0, np.cumsum(self.free))[self.edges[:-1]]
        self.first_coefficient = int(self.starts[_COEFFICIENTS])
        self.steps, self.sigmas, self.low, self.high = table[self.free].T
        self.start = self._values_of(body)
        self._evaluated: dict[bytes, _Evaluation] = {}

    def _unknowns(self) -> list[list[Unknown]]:
        setup = self.setup
        data = self.setup.data
        given = setup.given or setup.body
        reach_s = max(np.median([np.ptp(data.time_s[data.rows_of(k)]) for k in data.sources]) / 2, 1e-3)
        shared, own = setup.motion.unknowns(float(reach_s))
        clutter_sigmas = given.clutter.relative_sigmas * given.clutter.shares[0] if given.clutter else []
        return [
            shared,
            own * setup.motion.passes,
            [_SIZE] * (2 if setup.body.of_revolution else 3),
            setup.coefficients.unknowns(given.materials),
            [Unknown("clutter", 1, sigma) for sigma in clutter_sigmas],
            [Unknown("haze_mag", 1, np.sqrt(2 / setup.freedom.haze_waves))] * self.haze_basis.shape[1],
            [_OFFSET] * (self.groups.max() if setup.offsets_mag is None else len(setup.offsets_mag)),
        ]

    def _split(self, values: Array) -> list[Array]:
        return [values[begin:end] for begin, end in pairwise(self.edges.tolist())]

    def _values_of(self, body: Body) -> Array:
        """All the unknowns, fixed ones too, at the start but with this body's sizes, materials and clutter."""
        setup = self.setup
        values = np.zeros(self.edges[-1])
        _, _, sizes, coefficients, clutter, _, offsets = self._split(values)
        sizes[:] = np.log(body.stretch / setup.body.stretch)[-len(sizes) :]
        coefficients[:] = setup.coefficients.encode(setup.coefficients.values(body.materials))
        clutter[:] = body.clutter.shares if body.clutter else 0
        offsets[:] = 0 if setup.offsets_mag is None else setup.offsets_mag
        return values

    def prior_mean(self) -> Array:
        if (given := self.setup.given) is None:
            return self.start[self.free]
        mean = self._values_of(given)
        mean[: self.edges[_OWN]] = self.setup.motion.shared_towards(given)[: self.edges[_OWN]]
        return mean[self.free]

    def _clutter_gain(self, offsets: Array) -> float:
        """The factor that keeps the clutter's light as it is while the zero point moves.

        Without it a fit would dim the body and raise the gain, since that buys bright clutter within its prior.
        """
        if not self.ties_clutter:
            return 1.0
        return float(flux_from_mag(np.mean(self.start[self.edges[_OFFSETS] :] - offsets)))

    def blocks(self, x: Array) -> list[Array]:
        """All the unknowns in their own units, block by block."""
        values = self.start.copy()
        values[self.free] = x * self.steps
        return self._split(values)

    def _free_in(self, block: int) -> Array:
        return np.flatnonzero(self.free[self.edges[block] : self.edges[block + 1]])

    def _body(self, sizes: Array, values: Array, clutter: Array) -> Body:
        body = self.setup.body
        body = replace(body, clutter=replace(body.clutter, shares=clutter)) if body.clutter else body
        body = body.stretched(_stretch(sizes)) if sizes.any() else body
        return body.with_materials(self.setup.coefficients.materials(body.materials, values)) if len(values) else body

    def views(self, motion: M) -> Views:
        source = np.repeat(self.setup.data.source, self.nodes)
        return self.exposures.views(motion.quaternions(self.exposures.time_s, source))

    def shares(self, body: Body, views: Views) -> Array:
        lights = body.by_part(dict(enumerate(body.materials)), *views)
        return self._averages(np.vstack([lights, body.clutter.brightness(*views[:2])]) if body.clutter else lights)

    def _averages(self, lights: Array) -> Array:
        return self.exposures.average(lights).reshape(len(lights), -1)

    def at(self, x: Array) -> _Evaluation:
        """The last result is kept, as the Jacobian asks for the same again."""
        if (key := x.tobytes()) not in self._evaluated:
            shared, own, sizes, values, clutter, haze, offsets = self.blocks(x)
            motion = self.setup.motion.moved(shared, own.reshape(self.setup.motion.passes, -1))
            body = self._body(sizes, values, clutter * self._clutter_gain(offsets))
            views = self.views(motion)
            by_part = len(values) or body.clutter
            shares = self.shares(body, views) if by_part else self.exposures.average(body.brightness(*views))[None]
            gain = self.setup.correction * flux_from_mag(np.append(0, offsets)[self.groups] + self.haze_basis @ haze)
            self._evaluated = {key: _Evaluation(motion, body, views, shares, gain)}
        return self._evaluated[key]

    def residuals(self, x: Array) -> Array:
        at = self.at(x)
        return self.setup.data.residuals(at.shares.sum(axis=0) * at.gain)

    # Each of the methods `_by_...` gives columns of the light's derivatives by some of the unknowns.

    def _by_turn(self, at: _Evaluation) -> Array:
        """By a turn about each of the body's axes."""
        light = at.shares.sum(axis=0)
        step_rad = _DIFFERENCE_STEP if at.body.convex else _TABLE_DIFFERENCE_RAD
        columns = np.zeros((len(light), 3))
        for axis in range(2 if at.body.of_revolution else 3):
            turned = at.body.brightness(*(view @ _small_turn(axis, step_rad) for view in at.views))
            columns[:, axis] = (self.exposures.average(turned) - light) / step_rad
        return columns

    def _by_motion(self, at: _Evaluation, shared: Array, own: Array) -> list[Any]:
        data = self.setup.data
        motion = self.setup.motion
        own = own.reshape(motion.passes, -1)
        steps = {int(k): self.all_steps[k] for k in np.flatnonzero(self.free[: len(shared) + own.shape[1]])}
        if not steps:
            return []
        turns = motion.turns(shared, own, steps, data.time_s, data.source)
        columns = np.einsum("kni,ni->nk", turns, self._by_turn(at))
        of_shared = columns[:, : self.starts[_OWN]]
        of_own = columns[:, self.starts[_OWN] :]
        each = of_own.shape[1]
        if motion.passes == 1 or not each:
            return [columns]
        # A pass's own unknowns act on its samples alone.
        places = data.source[:, None] * each + np.arange(each)
        row_starts = np.arange(len(data) + 1) * each
        shape = len(data), each * motion.passes
        return [of_shared, sparse.csr_array((of_own.ravel(), places.ravel(), row_starts), shape)]

    def _by_coefficients(self, at: _Evaluation, values: Array) -> Array:
        """A coefficient acts on its own part alone, so one of every part is stepped at once."""
        coefficients = self.setup.coefficients
        stepped = coefficients.decode(values + _DIFFERENCE_STEP).tolist()
        waiting = list(enumerate(self._free_in(_COEFFICIENTS).tolist()))
        columns = np.empty((len(waiting), at.shares.shape[1]))
        while waiting:
            places = []
            materials = {}
            for place, k in waiting:
                part, name = coefficients.names[k]
                if part not in materials:
                    materials[part] = at.body.parts[part].material.changed(**{name: stepped[k]})
                    places.append(place)
            columns[places] = self._averages(at.body.by_part(materials, *at.views)) - at.shares[list(materials)]
            waiting = [pair for pair in waiting if pair[0] not in places]
        return columns.T / _DIFFERENCE_STEP

    def _by_body(self, at: _Evaluation, sizes: Array, values: Array, offsets: Array) -> Iterator[Array]:
        for k in self._free_in(_SIZES):
            longer = at.body.brightness_if_stretched(_stretch(_DIFFERENCE_STEP * np.eye(len(sizes))[k]), *at.views)
            yield (self.exposures.average(longer) - at.shares[: len(at.body.parts)].sum(axis=0)) / _DIFFERENCE_STEP
        yield self._by_coefficients(at, values)
        if at.body.clutter and len(self._free_in(_CLUTTER)):
            by_share = at.body.clutter.jacobian(*at.views[:2]).reshape(len(self.setup.data), self.nodes, -1)
            yield self._clutter_gain(offsets) * self.exposures.weights @ by_share

    def _by_offsets(self, at: _Evaluation, light: Array, count: int) -> Any:
        free_groups = self._free_in(_OFFSETS) + 1
        if at.motion.passes == 1 or self.ties_clutter:
            tied = at.shares[-1][:, None] / self.groups.max() if self.ties_clutter else 0
            return (tied - (self.groups[:, None] == free_groups) * light[:, None]) / MAG_PER_LOG
        places = np.arange(len(light)), self.groups
        return sparse.csr_array((-light / MAG_PER_LOG, places), (len(light), count + 1))[:, free_groups]

    def jacobian(self, x: Array, _: Array) -> Any:
        """It is sparse for many passes, and dense for one."""
        at = self.at(x)
        shared, own, sizes, values, _, _, offsets = self.blocks(x)
        light = at.shares.sum(axis=0)
        columns = [
            *self._by_motion(at, shared, own),
            *self._by_body(at, sizes, values, offsets),
            self.haze_basis * (-light / MAG_PER_LOG)[:, None],
            self._by_offsets(at, light, len(offsets)),
        ]
        residual_per_light = (at.gain * self.setup.data.residual_derivative(light * at.gain))[:, None]
        if at.motion.passes == 1:
            return residual_per_light * np.column_stack(columns)
        blocks = [sparse.csr_array(each[:, None] if each.ndim == 1 else each) for each in columns]
        return sparse.hstack(blocks, "csr").multiply(residual_per_light)


def fit_once(setup: Setup[M], iterations: int = 40, tolerance: float = 0.05, *, correlated: bool = True) -> JointFit[M]:
    """Fit with the facets, and the instants in an exposure, that the start needs.

    A large, smooth misfit makes the data count for little, so the priors can hold a fit at a poor start.
    Without `correlated` the residuals are taken as independent, and the fit gets away from it.
    """
    model = JointModel(setup)
    start = model.start[model.free]
    steps = model.steps
    stated = setup.prior if setup.prior and not setup.given else robust.Prior(model.prior_mean(), model.sigmas)
    prior = setup.other_passes.posterior(stated, _of_body(model.starts, len(start))) if setup.other_passes else stated
    solution = robust.minimise(
        model.residuals,
        model.jacobian,
        start / steps,
        least_scale=setup.least_scale,
        bounds=(model.low / steps, model.high / steps),
        prior=prior.in_units(steps),
        correlated=correlated and bool(np.isfinite(prior.sigma).any()),
        iterations=iterations,
        tolerance=tolerance,
    )
    at = model.at(solution.x)
    offsets = model.blocks(solution.x)[_OFFSETS]
    solution = replace(solution, x=solution.x * steps, jacobian=solution.jacobian * (1 / steps))
    # A fit that goes on from here counts the changes of its motion and sizes from here.
    is_change = np.arange(len(start)) < model.first_coefficient
    next_prior = replace(stated, mean=stated.mean - solution.x * is_change)
    return JointFit(
        setup=replace(setup, body=at.body, motion=at.motion, offsets_mag=offsets, prior=next_prior),
        solution=solution,
        prior=prior,
        starts=model.starts,
        offsets_mag=np.append(0, offsets)[model.groups],
        gain=at.gain,
        model=at.shares.sum(axis=0) * at.gain,
        changes=solution.x - stated.mean,
    )


def _refaceted(setup: Setup[M]) -> Setup[M]:
    return replace(setup, body=setup.body.with_materials(setup.body.materials, refacet=True))


def _views_to_trace(setup: Setup[M]) -> tuple[Array, Array, Array, Array]:
    """The Sun and the observer in body axes, how far they have moved, and the rows between which little changes."""
    data = setup.data
    sun, observer = data.exposures(1).views(setup.motion.quaternions(data.time_s, data.source))[:2]
    path_rad = arc_along(sun, observer)
    ends = np.flatnonzero(np.diff(path_rad) > _TRACED_STEP_RAD)
    firsts = np.unique(path_rad // _TRACED_STEP_RAD, return_index=True)[1]
    return sun, observer, path_rad, np.unique([*firsts, *ends, len(data) - 1])


def corrected(setup: Setup[M]) -> Setup[M]:
    """Scale the fast shadow model to the ray tracer's, at the present attitudes."""
    sun, observer, path_rad, rows = _views_to_trace(setup)
    factors = shadow_correction(setup.body, sun[rows], observer[rows])
    return replace(setup, correction=np.interp(path_rad, path_rad[rows], factors))


def needs_tracing(setup: Setup[M]) -> bool:
    """Whether the shadow table's error shows beside the noise. It adds up over the samples that share a view."""
    if setup.body.convex:
        return False
    data = setup.data
    views = len(_views_to_trace(setup)[3])
    noise = float(np.median(data.relative_error)) if data.errors_known else 0.0
    return views <= _MOST_TRACED_VIEWS and setup.body.light_error * np.sqrt(len(data) / views) > noise


def fit_jointly(setup: Setup[M], iterations: int = 40, *, traced: bool = True) -> JointFit[M]:
    """Fit, and fit again if the solution needs finer facets, more instants in an exposure, or the ray tracer."""
    fit = fit_once(first := _refaceted(setup), iterations)
    finer = _refaceted(fit.setup)
    table_matters = fit.rms_mag < _MOST_TABLE_ERRORS * setup.body.model_error_99
    if traced and table_matters and needs_tracing(finer):
        return fit_once(corrected(finer), iterations)
    facets = [sum(len(part.facets) for part in each.body.parts) for each in (first, finer)]
    more_facets = finer.body.convex and facets[1] > facets[0]
    return fit_once(finer, iterations) if more_facets or finer.nodes > first.nodes else fit


def offset_groups(data: Observations, kind: str, nights: list[str], *, fits_materials: bool = True) -> Array | None:
    """Number the samples that share an offset, for `Setup.groups`. `nights` has each pass's night.

    Each filter has its own, for the body's colour. The main filter's first group has none, and so sets the scale,
    unless the materials are held and are not for that filter.
    """
    main = main_filter(data.filter)
    shared_by = {"night": np.unique(nights, return_inverse=True)[1][data.source], "pass": data.source}
    labels = data.filter != main, np.unique(data.filter, return_inverse=True)[1], shared_by.get(kind, 0 * data.source)
    groups = np.unique(np.ravel_multi_index(labels, np.max(labels, axis=1) + 1), return_inverse=True)[1]
    groups += not (fits_materials or is_like_v(main))
    return groups if groups.any() or kind != "none" else None

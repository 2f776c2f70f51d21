"""One robust fit of motion, sizes, materials and offsets to the light curves of all passes.

The Jacobian needs only a few evaluations of the body however many nights there are: every unknown of
the motion acts through the three ways to turn the body, and every coefficient on its own part alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np
from scipy import sparse

from glintpipe.data.arrays import Array, angle_between
from glintpipe.data.photometry import MAG_PER_LOG, flux_from_mag
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.freedom import Freedom, Unknown
from glintpipe.inference.fitting.lesson import Lesson
from glintpipe.inference.fitting.motions import Motion
from glintpipe.model.body.model import Body
from glintpipe.model.forward import Views, nodes_needed, shadow_correction
from glintpipe.model.motion import from_rotation_vector, in_body
from glintpipe.model.observations import Observations

M = TypeVar("M", bound=Motion)
_NUDGE = 1e-6
_TABLE_NUDGE_RAD = 1e-3  # the visibility table is only piecewise smooth, so its slopes are taken over a longer step
_ROUNDING = 1e-5  # in nominal errors: how well noiseless data can be fitted, given microsecond time stamps
_SIZE = Unknown("sizes", low=-3, high=3)  # the logarithm of a stretch
_OFFSET = Unknown("offsets_mag", low=-30, high=30)
_SHARED, _OWN, _SIZES, _COEFFICIENTS, _CLUTTER, _HAZE, _OFFSETS = range(7)  # blocks of unknowns, in order
_SHOWING_ERRORS = 10  # a misfit of more times the shadow table's worst errors is not the table's doing
_TRACED_STEP_RAD = 0.06  # about the spacing of the shadow table's directions, over which its error changes
_MOST_CHEAP_VIEWS = 1500
_HAZE_WAVES = 8  # half waves in a pass; a faster change could pass for the body's own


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
    learned: Lesson | None = None  # from other passes, of that body

    @property
    def nodes(self) -> int:
        """The instants in each exposure."""
        return nodes_needed(self.body, self.motion.speed_rad_s, self.data.exposure_s)


@dataclass(frozen=True)
class JointFit(Generic[M]):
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
        return int(self.starts[_OWN])

    @property
    def first_coefficient(self) -> int:
        return int(self.starts[_COEFFICIENTS])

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
        model = _Model(self.setup)
        return model.shares(self.body, model.views(self.motion)) * self.gain

    @property
    def prior_chi2(self) -> float:
        return self.prior.cost(self.solution.x)

    @property
    def of_body(self) -> Array:
        return _of_body(self.starts, len(self.changes))

    def lesson(self) -> Lesson:
        return Lesson.of(self.solution, self.of_body, self.changes[self.of_body])

    def covariance(self) -> Array:
        return self.solution.covariance(float(self.data.errors_known), self.prior)


def _of_body(starts: Array, count: int) -> Array:
    """Which unknowns all passes share."""
    return ~np.isin(np.searchsorted(starts, np.arange(count), "right") - 1, (_OWN, _HAZE, _OFFSETS))


def _waves(data: Observations) -> Array:
    """(samples, unknowns): the shapes of the haze, for each pass."""
    columns = []
    for own in (data.source == k for k in data.sources):
        along = (data.time_s - data.time_s[own][0]) / max(np.ptp(data.time_s[own]), _NUDGE)
        columns.append(own[:, None] * np.cos(np.pi * along[:, None] * np.arange(1, _HAZE_WAVES + 1)))
    return np.hstack(columns)


def _factors(sizes: Array) -> Array:
    """Along x, y and z. A body of revolution has one size for the first two."""
    return np.exp(sizes[[0, -2, -1]])


@cache
def _small_turn(axis: int, angle_rad: float) -> Array:
    return in_body(from_rotation_vector(angle_rad * np.eye(3)[axis]), np.eye(3))


class _Model(Generic[M]):
    """The unknowns of the motion and the sizes are changes from the start. A vector `x` holds those not fixed."""

    def __init__(self, setup: Setup[M]) -> None:
        self.setup, data, body, motion = setup, setup.data, setup.body, setup.motion
        self.nodes = setup.nodes
        self.exposures = data.exposures(self.nodes)
        self.groups = np.zeros(len(data), int) if setup.groups is None else setup.groups
        offsets = np.zeros(self.groups.max()) if setup.offsets_mag is None else setup.offsets_mag
        reach_s = max(np.median([np.ptp(data.time_s[data.rows_of(k)]) for k in data.sources]) / 2, 1e-3)
        shared, own = motion.unknowns(float(reach_s))
        sizes = [_SIZE] * (2 if body.of_revolution else 3)
        given = setup.given or body
        clutter = body.clutter.shares if body.clutter else np.zeros(0)
        spreads = given.clutter.spreads * given.clutter.shares[0] if given.clutter else []
        self.waves = _waves(data) if setup.freedom.haze_mag else np.zeros((len(data), 0))
        blocks = (
            shared,
            own * motion.passes,
            sizes,
            setup.coefficients.unknowns(given.materials),
            [Unknown("clutter", 1, spread) for spread in spreads],
            [Unknown("haze_mag", 1, np.sqrt(2 / _HAZE_WAVES))] * self.waves.shape[1],
            [_OFFSET] * len(offsets),
        )
        self.edges = np.cumsum([0, *map(len, blocks)])
        table = np.array([(u.step, u.sigma(setup.freedom), u.low, u.high) for block in blocks for u in block])
        self.free = table[:, 1] > 0
        self.starts = np.append(0, np.cumsum(self.free))[self.edges[:-1]]
        self.floats = bool(body.clutter and self.groups.all())
        self.steps, self.sigmas, self.low, self.high = table[self.free].T
        values = setup.coefficients.encode(setup.coefficients.values(body.materials))
        self.start = np.concatenate(
            [np.zeros(self.edges[_COEFFICIENTS]), values, clutter, np.zeros(self.waves.shape[1]), offsets]
        )
        self.all_steps, self._last = table[:, 0], (b"", ())

    def centre(self) -> Array:
        """Of the priors."""
        centre, body, given, coefficients = (
            self.start.copy(),
            self.setup.body,
            self.setup.given,
            self.setup.coefficients,
        )
        if given is not None:
            shared, _, sizes, values, clutter, *_ = np.split(centre, self.edges[1:-1])
            shared += self.setup.motion.shared_towards(given)[: len(shared)]
            sizes += np.log(given.stretch / body.stretch)[-len(sizes) :]
            values[:] = coefficients.encode(coefficients.values(given.materials))
            clutter[:] = given.clutter.shares if given.clutter else 0
        return centre[self.free]

    def _against_gain(self, offsets: Array) -> float:
        """What keeps the clutter's light as it is while the zero point moves.

        Else a fit would dim the body and raise the gain, since that buys bright clutter within their prior.
        """
        return float(flux_from_mag(np.mean(self.start[self.edges[_OFFSETS] :] - offsets))) if self.floats else 1.0

    def blocks(self, x: Array) -> list[Array]:
        full = self.start.copy()
        full[self.free] = x * self.steps
        return [full[begin:end] for begin, end in pairwise(self.edges.tolist())]

    def _free_in(self, block: int) -> Array:
        return np.flatnonzero(self.free[self.edges[block] : self.edges[block + 1]])

    def _motion(self, shared: Array, own: Array) -> M:
        return self.setup.motion.moved(shared, own.reshape(self.setup.motion.passes, -1))

    def _body(self, sizes: Array, values: Array, clutter: Array) -> Body:
        body = self.setup.body
        body = replace(body, clutter=replace(body.clutter, shares=clutter)) if body.clutter else body
        body = body.stretched(_factors(sizes)) if sizes.any() else body
        return body.with_materials(self.setup.coefficients.materials(body.materials, values)) if len(values) else body

    def views(self, motion: M) -> Views:
        source = np.repeat(self.setup.data.source, self.nodes)
        return self.exposures.views(motion.quaternions(self.exposures.time_s, source))

    def shares(self, body: Body, views: Views) -> Array:
        lights = body.by_part(dict(enumerate(body.materials)), *views)
        return self._averages(np.vstack([lights, body.clutter.brightness(*views[:2])]) if body.clutter else lights)

    def _averages(self, lights: Array) -> Array:
        return self.exposures.average(lights).reshape(len(lights), -1)

    def at(self, x: Array) -> Any:
        """The motion, body, views, light in shares, and gain. Kept, as the Jacobian asks for the same again."""
        if self._last[0] != x.tobytes():
            shared, own, sizes, values, clutter, haze, offsets = self.blocks(x)
            motion, body = self._motion(shared, own), self._body(sizes, values, clutter * self._against_gain(offsets))
            views = self.views(motion)
            apart = len(values) or body.clutter
            shares = self.shares(body, views) if apart else self.exposures.average(body.brightness(*views))[None]
            gain = self.setup.correction * flux_from_mag(np.append(0, offsets)[self.groups] + self.waves @ haze)
            self._last = x.tobytes(), (motion, body, views, shares, gain)  # type: ignore[assignment]
        return self._last[1]

    def residuals(self, x: Array) -> Array:
        *_, shares, gain = self.at(x)
        return self.setup.data.residuals(shares.sum(axis=0) * gain)

    def _by_turn(self, body: Body, views: Views, light: Array) -> Array:
        """The light's derivative by a turn about each of the body's axes."""
        slopes, nudge = np.zeros((len(light), 3)), _NUDGE if body.convex else _TABLE_NUDGE_RAD
        for axis in range(2 if body.of_revolution else 3):
            turned = self.exposures.average(body.brightness(*(view @ _small_turn(axis, nudge) for view in views)))
            slopes[:, axis] = (turned - light) / nudge
        return slopes

    def _by_motion(self, x: Array) -> Iterator[Any]:
        (motion, body, views, shares, _), (shared, own, *_), data = self.at(x), self.blocks(x), self.setup.data
        own = own.reshape(motion.passes, -1)
        steps = {int(k): self.all_steps[k] for k in np.flatnonzero(self.free[: len(shared) + own.shape[1]])}
        turns = self.setup.motion.turns(shared, own, steps, data.time_s, data.source)
        columns = np.einsum("kni,ni->nk", turns, self._by_turn(body, views, shares.sum(axis=0)))
        each = len(steps) - (first_own := self.starts[_OWN])
        if motion.passes == 1 or not each:
            yield columns
        else:
            places, starts = data.source[:, None] * each + np.arange(each), np.arange(len(data) + 1) * each
            yield columns[:, :first_own]
            shape = len(data), each * motion.passes
            yield sparse.csr_array((columns[:, first_own:].ravel(), places.ravel(), starts), shape)

    def _by_coefficients(self, body: Body, views: Views, shares: Array, values: Array) -> Array:
        """A coefficient acts on its own part alone, so one of every part is nudged at once."""
        free, coefficients = self._free_in(_COEFFICIENTS).tolist(), self.setup.coefficients
        nudged, columns = coefficients.decode(values + _NUDGE).tolist(), np.empty((len(free), shares.shape[1]))
        waiting = list(enumerate(free))
        while waiting:
            places, materials = [], {}
            for place, k in waiting:
                part, name = coefficients.names[k]
                if part not in materials:
                    materials[part] = body.parts[part].material.changed(**{name: nudged[k]})
                    places.append(place)
            columns[places] = self._averages(body.by_part(materials, *views)) - shares[list(materials)]
            waiting = [pair for pair in waiting if pair[0] not in places]
        return columns.T / _NUDGE

    def _by_body(self, x: Array) -> Iterator[Array]:
        (_, body, views, shares, _), (_, _, sizes, values, _, _, offsets) = self.at(x), self.blocks(x)
        for k in self._free_in(_SIZES):
            longer = body.brightness_if_stretched(_factors(_NUDGE * np.eye(len(sizes))[k]), *views)
            yield (self.exposures.average(longer) - shares[: len(body.parts)].sum(axis=0)) / _NUDGE
        yield self._by_coefficients(body, views, shares, values)
        if len(self._free_in(_CLUTTER)):
            slopes = body.clutter.slopes(*views[:2]).reshape(len(self.setup.data), self.nodes, -1)
            yield self._against_gain(offsets) * self.exposures.weights @ slopes

    def jacobian(self, x: Array, _: Array) -> Any:
        """Sparse for many passes, and dense for one."""
        motion, *_, shares, gain = self.at(x)
        light, offsets = shares.sum(axis=0), self._free_in(_OFFSETS) + 1
        columns = [*(self._by_motion(x) if self.free[: self.edges[_SIZES]].any() else ()), *self._by_body(x)]
        columns += [self.waves * (-light / MAG_PER_LOG)[:, None]] if self.waves.size else []
        scale = (gain * self.setup.data.residual_slope(light * gain))[:, None]
        if motion.passes == 1 or self.floats:
            kept = shares[-1][:, None] / self.groups.max() if self.floats else 0
            columns.append((kept - (self.groups[:, None] == offsets) * light[:, None]) / MAG_PER_LOG)
        else:
            places, shape = (
                (np.arange(len(light)), self.groups),
                (len(light), self.edges[-1] - self.edges[_OFFSETS] + 1),
            )
            columns.append(sparse.csr_array((-light / MAG_PER_LOG, places), shape)[:, offsets])
        if motion.passes == 1:
            return scale * np.column_stack(columns)
        return sparse.hstack([sparse.csr_array(c[:, None] if c.ndim == 1 else c) for c in columns], "csr").multiply(
            scale
        )


def fit_once(setup: Setup[M], iterations: int = 40, enough: float = 0.05, *, eager: bool = False) -> JointFit[M]:
    """With the facets, and the instants in an exposure, that the start needs.

    A large, smooth misfit makes the data count for little, so the priors can hold a fit at a poor start.
    An `eager` one takes the residuals as independent, and gets away from it.
    """
    model = _Model(setup)
    start, steps = model.start[model.free], model.steps
    stated = setup.prior if setup.prior and not setup.given else robust.Prior(model.centre(), model.sigmas)
    prior = setup.learned.joined(stated, _of_body(model.starts, len(start))) if setup.learned else stated
    solution = robust.minimise(
        model.residuals,
        model.jacobian,
        start / steps,
        least_scale=1.0 if setup.data.errors_known else _ROUNDING,
        bounds=(model.low / steps, model.high / steps),
        prior=prior.in_units(steps),
        correlated=not eager and bool(np.isfinite(prior.sigma).any()),
        iterations=iterations,
        enough=enough,
    )
    (motion, body, _, shares, gain), offsets = model.at(solution.x), model.blocks(solution.x)[_OFFSETS]
    solution = replace(solution, x=solution.x * steps, jacobian=solution.jacobian * (1 / steps))
    # A fit that goes on from here counts its changes from here.
    left = replace(stated, mean=stated.mean - solution.x * (np.arange(len(start)) < model.starts[_COEFFICIENTS]))
    after = replace(setup, body=body, motion=motion, offsets_mag=offsets, prior=left)
    each_offset, changes = np.append(0, offsets)[model.groups], solution.x - stated.mean
    return JointFit(after, solution, prior, model.starts, each_offset, gain, shares.sum(0) * gain, changes)


def _refaceted(setup: Setup[M]) -> Setup[M]:
    return replace(setup, body=setup.body.with_materials(setup.body.materials, refacet=True))


def _views_to_trace(setup: Setup[M]) -> tuple[Array, Array, Array, Array]:
    """The Sun and the observer in body axes, how far they have moved, and the rows between which little changes."""
    data = setup.data
    sun, observer = data.exposures(1).views(setup.motion.quaternions(data.time_s, data.source))[:2]
    steps = angle_between(sun[1:], sun[:-1]) + angle_between(observer[1:], observer[:-1])
    path_rad, ends = np.append(0, np.cumsum(steps)), np.flatnonzero(steps > _TRACED_STEP_RAD)
    firsts = np.unique(path_rad // _TRACED_STEP_RAD, return_index=True)[1]
    return sun, observer, path_rad, np.unique([*firsts, *ends, len(data) - 1])


def corrected(setup: Setup[M]) -> Setup[M]:
    """With the fast shadow model scaled to the ray tracer's, at the present attitudes."""
    sun, observer, path_rad, rows = _views_to_trace(setup)
    factors = shadow_correction(setup.body, sun[rows], observer[rows])
    return replace(setup, correction=np.interp(path_rad, path_rad[rows], factors))


def _turns_slowly(setup: Setup[M]) -> bool:
    """Then the table's error lasts a whole pass, and does not average out; and tracing is cheap."""
    return not setup.body.convex and len(_views_to_trace(setup)[3]) < min(len(setup.data) / 2, _MOST_CHEAP_VIEWS)


def fit_jointly(setup: Setup[M], iterations: int = 40, *, traced: bool = True) -> JointFit[M]:
    """Twice if the lobes then known need finer facets, more instants in an exposure, or the ray tracer."""
    fit = fit_once(first := _refaceted(setup), iterations)
    finer = _refaceted(fit.setup)
    shows = fit.rms_mag < _SHOWING_ERRORS * setup.body.model_error_99
    if traced and shows and (setup.data.needs_tracing(setup.body) or _turns_slowly(finer)):
        return fit_once(corrected(finer), iterations)
    facets = [sum(len(part.facets) for part in each.body.parts) for each in (first, finer)]
    more_facets = finer.body.convex and facets[1] > facets[0]
    return fit_once(finer, iterations) if more_facets or finer.nodes > first.nodes else fit


def offset_groups(data: Observations, kind: str, nights: list[str]) -> Array | None:
    """`nights` has each pass's night."""
    labels = {"night": np.array(nights)[data.source], "pass": data.source}.get(kind, data.filter)
    return None if kind == "none" else np.unique(labels, return_inverse=True)[1]

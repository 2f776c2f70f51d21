"""The offsets between filters that sample one light curve at other times, by a Gaussian process.

The curve is the sum of a trend, a part that is only continuous, and a part that repeats with the period. Each filter
sees it with an offset, and with a departure of its own, which is the change of colour.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.filters import is_like_v, main_filter, standard_names
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.geometry.sunlight import lighting
from glintpipe.inference.gaussian import compass_search, matern, profile_log_likelihood

MOST_SIGMA_MAG = 0.25  # a convention: most objects' colours lie within twice this of one another
_FEWEST_SAMPLES = 3  # in a filter
_SUNLIT_SHARE = 0.98  # sunlight that the air has dimmed by more is reddened too
_MOST_POINTS = 512  # the cost grows as their cube
_FREE_VARIANCE = 1e3  # of an offset, in the curve's own variance: as good as no prior
_OUTLIER_SIGMAS = 3.5  # Gaussian noise goes so far in one of 2,000 samples
_OUTLIER_ROUNDS = 3
# A curve plunges without limit in magnitudes as the last lit face turns away. Samples that are so much fainter than
# the brightest quarter are left out.
_BRIGHT_SHARE, _FAINTEST_MAG = 0.25, 3.0
_DRIFT_RAD = 0.1  # of the phase at the ends of the pass, for a unit of the last two hyperparameters
# The hyperparameters' starting values and limits. Shares are of the curve's variance.
_START, _LEAST, _MOST = np.log([
    (0.003, 1e-6, 100),  # the noise's share
    (0.0001, 1e-7, 1),  # that of a further noise, which is constant in flux and so large in the minima
    (0.0025, 0.0025, 1),  # that of the change of colour. A wheel hardly shows it, so it has a floor.
    (15, 0.1, 1000),  # the continuous part's length, in steps between points
    (3, 0.01, 1e4),  # the repeating part's variance, over the continuous part's
    (1, 0.05, 10),  # its length, in radians of phase
    (1, 0.05, 30),  # for how many passes it keeps its shape
    (1, 1e-9, 1e9),  # the phase's drift in proportion to the time
    (1, 1e-9, 1e9),  # and to its square
]).T  # fmt: skip
_APERIODIC = 4  # so many of them serve without a period


@dataclass(frozen=True)
class _Points:
    time_s: Array
    mag: Array
    filters: Array
    noise: Array  # relative variances
    outliers: Array  # further variances
    period_s: float | None

    @classmethod
    def binned(cls, time_s: Array, mag: Array, error: Array, filters: Array, period_s: float | None) -> Self:
        """All filters share the bins' edges, so that simultaneous samples stay so."""
        bins = np.arange(len(time_s))
        width_s = np.ptp(time_s) / (4 * _MOST_POINTS) or 1.0
        while bins.max() >= _MOST_POINTS:
            cells = (time_s - time_s.min()) // width_s * (filters.max() + 1) + filters
            bins = np.unique(cells, return_inverse=True)[1]
            width_s *= 1.2
        counts = np.bincount(bins)
        time_s, mag, filters, noise = (np.bincount(bins, each) / counts for each in (time_s, mag, filters, error**2))
        noise /= counts
        return cls(time_s, mag, np.rint(filters).astype(int), noise / np.median(noise), 0 * noise, period_s)

    def covariances(self, logs: Array) -> tuple[Array, Array]:
        """That of the points, and that of what each filter has to itself."""
        white, in_flux, colour, steps = np.exp(logs[:_APERIODIC])
        span_s = np.ptp(self.time_s) or 1.0
        along = (self.time_s - self.time_s.mean()) / span_s
        curve = matern(along, 0.5) + matern(along, steps / len(along))
        if self.period_s:
            share, length_rad, passes = np.exp(logs[_APERIODIC:-2])
            phase = 2 * np.pi * self.time_s / self.period_s + _DRIFT_RAD * np.polyval([*logs[:-3:-1], 0], 2 * along)
            places = np.column_stack([np.cos(phase) / length_rad, np.sin(phase) / length_rad, along / passes])
            squares = (places**2).sum(axis=1)
            apart = np.sqrt(3 * np.abs(np.add.outer(squares, squares) - 2 * places @ places.T))
            curve += share * (1 + apart) * np.exp(-apart)
        curve /= curve[0, 0]
        own = colour * curve + _FREE_VARIANCE
        noise = white * self.noise + in_flux * 10 ** (0.8 * self.mag) + self.outliers
        return curve + own * np.equal.outer(self.filters, self.filters) + np.diag(noise), own

    def likeliest(self, logs: Array) -> Array:
        """The hyperparameters, searched from these."""
        limits = _LEAST[: len(logs)], _MOST[: len(logs)]
        return compass_search(lambda at: profile_log_likelihood(self.mag, self.covariances(at)[0]), logs, *limits)[0]

    def with_outliers(self, logs: Array) -> Self:
        """A star or a glint that the other points do not predict gets an error as large as its miss."""
        points = self
        for _ in range(_OUTLIER_ROUNDS):
            precision = np.linalg.inv(points.covariances(logs)[0])
            misses = precision @ self.mag / np.diag(precision)
            squares = misses**2 / (self.mag @ precision @ self.mag / len(misses) + 1e-30)
            is_outlier = squares * np.diag(precision) > _OUTLIER_SIGMAS**2
            points = replace(points, outliers=points.outliers + is_outlier * squares)
        return points


@dataclass(frozen=True)
class CommonCurve:
    """The fitted process. Its points are bins of the samples, and its variances are in units of `scale`."""

    time_s: Array
    filters: Array  # each point's, numbered from 0
    levels_mag: Array  # of each filter
    mag: Array  # less those levels
    covariance: Array
    own_covariance: Array  # of what a filter does not share: its offset and its departure

    @classmethod
    def fit(cls, time_s: Array, mag: Array, error: Array, filters: Array, period_s: float | None = None) -> Self:
        """`filters` are numbers from 0. Only the ratios of the errors count, as their size is fitted."""
        levels = np.array([np.quantile(mag[filters == k], _BRIGHT_SHARE) for k in range(filters.max() + 1)])
        logs = _START[: len(_START) if period_s else _APERIODIC]
        # Which samples are faint depends on the offsets, so the fit is made twice.
        for _ in range(2):
            own = mag - levels[filters]
            kept = own < _FAINTEST_MAG
            points = _Points.binned(time_s[kept], own[kept], error[kept], filters[kept], period_s)
            logs = points.with_outliers(logs).likeliest(logs)
            points = points.with_outliers(logs)
            curve = cls(points.time_s, points.filters, levels, points.mag, *points.covariances(logs))
            shifts = curve.offsets()[0][0, :, 0] - levels
            levels = levels + shifts - shifts.mean()
        return curve

    def offsets(self, groups: Array | None = None) -> tuple[Array, Array]:
        """Each filter's mean magnitude less each other's, and its sigma, as (groups, filters, filters).

        `groups` numbers the points from 0. Each group then has offsets of its own, with no prior from the others.
        """
        groups = np.zeros(len(self.mag), int) if groups is None else groups
        free = _FREE_VARIANCE * np.equal.outer(groups, groups)
        precision = np.linalg.inv(self.covariance + free * np.equal.outer(self.filters, self.filters))
        scale = self.mag @ precision @ self.mag / max(len(self.mag) - len(self.levels_mag), 1)
        members: Array = np.equal.outer(np.arange(groups.max() + 1), groups)
        weights = members / np.maximum(members.sum(axis=1, keepdims=True), 1)
        with_points = weights @ (self.own_covariance + free)
        of_filter = np.equal.outer(np.arange(len(self.levels_mag)), self.filters).astype(float)
        contrasts = with_points[:, None, None] * (of_filter[:, None] - of_filter)
        prior = 2 * (with_points * weights).sum(axis=1)[:, None, None] * (1 - np.eye(len(of_filter)))
        variances = scale * (prior - (contrasts @ precision * contrasts).sum(axis=-1))
        values = contrasts @ (precision @ self.mag) + np.subtract.outer(self.levels_mag, self.levels_mag)
        return values, np.where(members.sum(axis=1)[:, None, None] > 0, np.sqrt(np.abs(variances)), np.inf)


def curve_of_filters(one: Pass, filters: list[str], period_s: float | None = None) -> tuple[CommonCurve, list[str]]:
    """Fit a pass's sunlit samples in these filters. Those that have enough are returned too, in the curve's order."""
    names = standard_names(one.samples.filter, len(one))
    usable = np.isfinite(one.mag) & (one.flags == 0) & (lighting(one.geometry, names).share > _SUNLIT_SHARE)
    filters = [name for name in filters if np.sum(usable & (names == name)) >= _FEWEST_SAMPLES]
    if len(filters) < 2:
        raise InsufficientData(f"it takes {_FEWEST_SAMPLES} sunlit, unflagged samples in each of two filters")
    usable &= np.isin(names, filters)
    range_mag = 5 * np.log10(one.geometry.range_km)
    mag = (one.mag - range_mag if np.isfinite(range_mag).all() else one.mag)[usable]
    error = one.mag_err[usable] if (one.mag_err[usable] > 0).all() else np.ones(len(mag))
    numbers = (names[usable, None] == filters).argmax(axis=1)
    return CommonCurve.fit(one.time_s[usable], mag, error, numbers, period_s), filters


def with_filter_offsets(one: Pass) -> Pass:
    """Measure `Pass.filter_offsets_mag`. The period is not yet known, since its search needs them."""
    names = standard_names(one.samples.filter, 1)
    present = np.unique(names).tolist()
    if len(present) < 2 or all(map(is_like_v, present)):
        return one
    try:
        curve, filters = curve_of_filters(one, present)
    except InsufficientData:
        return one
    main = filters.index(main_filter(names[np.isin(names, filters)]))
    values, sigmas = (each[0, :, main].tolist() for each in curve.offsets())
    known = {name: value for name, value, sigma in zip(filters, values, sigmas, strict=True) if sigma < MOST_SIGMA_MAG}
    return replace(one, filter_offsets_mag=known)

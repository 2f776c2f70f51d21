"""Data and model with each component's share, and the coefficients by night."""

import numpy as np
from matplotlib.figure import Figure

from glintpipe.data.arrays import angle_between
from glintpipe.model.observations import pearson_r
from glintpipe.plots.figure import magnitude_axis, new_figure
from glintpipe.plots.style import DATA, GREY, INK, MODEL, colour
from glintpipe.stages.reflectance.science.estimate import Reflectances

_MOST_PASSES = 4
_TURNS_SHOWN = 1.5
_FEWEST_IN_A_CURVE = 12
_MOST_DOTS, _BINS = 4000, 16


def _plot_single_magnitudes(result: Reflectances) -> Figure:
    data, figure = result.fit.data, new_figure(4.5)
    axes, model = figure.subplots(), data.mag(np.maximum(result.fit.model, data.error))
    axes.plot(model, data.mag(data.measured), ".", color=DATA)
    axes.axline((np.median(model),) * 2, slope=1, color=INK)
    axes.set(xlabel="Modelled magnitude", title=f"{len(data)} magnitudes: r = {pearson_r(data, result.fit.model):.3f}")
    axes.xaxis.set_inverted(True)
    magnitude_axis(axes, "Measured magnitude")
    return figure


def plot_reflectance_residuals(result: Reflectances) -> Figure:
    data, figure = result.fit.data, new_figure(3.4)
    residuals, every = data.in_mag(result.fit.solution.residuals), -(-len(data) // _MOST_DOTS)
    across = {
        "Phase angle (deg)": np.degrees(angle_between(data.sun, data.observer)),
        "Height at which the sunlight passed the Earth (km)": data.grazing_km,
    }
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (label, places) in zip(panels, across.items(), strict=True):
        known = np.flatnonzero(np.isfinite(places))
        bins = [rows for rows in np.array_split(known[np.argsort(places[known])], _BINS) if len(rows)]
        axes.axhline(0, color=INK, lw=0.6)
        axes.plot(places[::every], residuals[::every], ".", color=GREY, ms=2)
        axes.plot(*([np.median(each[rows]) for rows in bins] for each in (places, residuals)), "o-", color=MODEL)
        axes.set(xlabel=label, title="" if len(known) else "The object's position is unknown")
    panels[0].set(ylim=np.array([-6, 6]) * max(result.fit.rms_mag, 1e-6), title="Samples, and their running median")
    magnitude_axis(panels[0], "Data - model (mag)")
    return figure


def plot_reflectance_fit(result: Reflectances) -> Figure:
    fit, (sources, counts) = result.fit, np.unique(result.fit.data.source, return_counts=True)
    if np.median(counts) < _FEWEST_IN_A_CURVE:
        return _plot_single_magnitudes(result)
    shown = sources[np.unique(np.linspace(0, len(sources) - 1, _MOST_PASSES).astype(int))]
    figure = new_figure(0.7 + 2.1 * len(shown))
    grid = figure.subplots(len(shown), 2, width_ratios=[2.2, 1], squeeze=False)
    for source, (curve, rest) in zip(shown, grid, strict=True):
        rows = np.flatnonzero(fit.data.source == source)
        whole = fit.data.take(rows)
        time_s = whole.time_s - whole.time_s[0]
        length_s = max(_TURNS_SHOWN * 2 * np.pi / max(fit.motion.speed_rad_s, 1e-9), time_s[min(60, len(rows) - 1)])
        # Around the model's brightest moment, which says most of the specular terms.
        start_s = max(min(time_s[fit.model[rows].argmax()] - length_s / 2, time_s[-1] - length_s), 0)
        near = (time_s >= start_s) & (time_s <= start_s + length_s)
        part, model = whole.take(near), fit.model[rows]
        curve.plot(time_s[near], part.mag(part.measured), ".", color=GREY, label="data")
        for k, share in enumerate(fit.shares[: len(fit.body.parts)][:12]):
            style = {"color": colour(k % 6), "lw": 0.8, "ls": ("-", "--")[k // 6]}
            curve.plot(time_s[near], part.mag(share[rows][near]), label=f" {fit.body.parts[k].name[:20]}", **style)
        curve.plot(time_s[near], part.mag(result.grid_model[rows][near]), ":", color=INK, lw=0.8, label="grid")
        curve.plot(time_s[near], part.mag(model[near]), color=INK, label="least squares")
        bright, faint = np.nanpercentile(whole.mag(np.maximum(model, whole.error)), [0, 100])
        coarse, fine = (pearson_r(whole, light) for light in (result.grid_model[rows], model))
        agreement = f"r = {coarse:.3f} by the grid, {fine:.3f} by least squares"
        curve.set(
            ylim=(bright - 0.3, faint + 1),
            title=f"{result.night[rows[0]]}: {agreement}",
            xlabel="Seconds into the pass",
        )
        magnitude_axis(curve, "Magnitude")
        rest.plot(time_s, whole.in_mag(fit.solution.residuals[rows]), ".", color=DATA, ms=1.5)
        rest.set(ylim=np.array([-6, 6]) * max(fit.rms_mag, 1e-6), xlabel="Seconds into the pass")
        magnitude_axis(rest, "Data - model (mag)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=8)
    if len(shown) < len(sources):
        grid[0, 1].set_title(f"{len(shown)} of {len(sources)} passes", color=GREY)
    return figure


def plot_reflectance_values(result: Reflectances) -> Figure:
    labels = [f"{result.fit.body.parts[part].name[:16]} {name}" for part, name in result.coefficients.names]
    figure, places = new_figure(2.2 + 0.2 * len(labels)), np.arange(len(labels))
    nightly, matrix = figure.subplots(1, 2, sharey=True)
    nightly.axvspan(-2, 2, color=GREY, alpha=0.2, lw=0)
    for values in result.nightly.values():
        nightly.plot((values.value - result.joint.value) / values.sigma, places, "o", color=DATA, alpha=0.6)
    nightly.set(
        yticks=places, yticklabels=labels, xlabel="Night less joint value (standard errors)", title="Night by night"
    )
    cells = matrix.imshow(result.joint.correlation, cmap="PuOr_r", vmin=-1, vmax=1, aspect="auto")
    matrix.set_xticks(places, labels, rotation=90)
    matrix.set_title("Correlation")
    figure.colorbar(cells, label="Correlation")
    return figure

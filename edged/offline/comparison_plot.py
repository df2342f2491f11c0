"""Draw a comparison: some of its days, and its error by day, angle and air mass."""

from typing import TYPE_CHECKING

import numpy as np

from edged.files.dates import DAY_MS
from edged.offline.comparison import Comparison
from edged.offline.figures import BLUE, ORANGE, literal
from edged.physics.arrays import Array, Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_DOTS = 4000
_BINS = 18
_MIN_IN_BIN = 5
_SERIES = (("raw", ORANGE), ("corrected", BLUE))


def draw_comparison(
    figure: "Figure", found: Comparison, sun_ms: Integers, longitude: float
) -> None:
    """Days are solar days, so that none is cut in two at midnight UTC."""
    days = (sun_ms + round(longitude / 360 * DAY_MS)) // DAY_MS
    shown = _days_to_show(days[found.used], found.expected[found.used])

    halves = figure.add_gridspec(2, height_ratios=(3, 2))
    upper, lower = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    grid = upper.subplots(
        2, len(shown), sharex="col", sharey="row", squeeze=False, height_ratios=(2, 1)
    )
    for (curves, errors), (day, title) in zip(grid.T, shown.items(), strict=True):
        curves.set_title(f"{np.datetime64(day, 'D')}{title}")
        _draw_day(curves, errors, found, np.flatnonzero((days == day) & found.used), sun_ms)
    grid[0, 0].set_ylabel("Irradiance (W/m²)")
    grid[1, 0].set_ylabel("Error (W/m²)")

    by_day, by_angle, by_airmass = lower.subplots(1, 3)
    _draw_daily_rmsd(by_day, found, days)
    _draw_error(by_angle, found, found.geometry.aoi, "Angle of incidence (°)")
    _draw_error(by_airmass, found, found.geometry.airmass_absolute, "Absolute air mass")
    for axes in figure.axes:
        axes.grid(alpha=0.3)

    first, *_, last = found.steps.values()
    figure.suptitle(
        literal(f"{found.sensor} against {found.reference}")
        + f"\nRMSD {first.rmsd:.1f} W/m² raw, {last.rmsd:.1f} corrected, "
        f"{found.gain_only.deviation.rmsd:.1f} with a fitted gain alone"
    )
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _days_to_show(days: Integers, irradiance: Array) -> dict[int, str]:
    """Each with words for its title. They are chosen by their light, never by their error."""
    distinct, index, counts = np.unique(days, return_inverse=True, return_counts=True)
    if len(distinct) <= 3:
        return dict.fromkeys(distinct.tolist(), "")
    whole = counts >= np.median(counts) * 0.8
    ranked = distinct[whole][np.argsort(np.bincount(index, irradiance)[whole])].tolist()
    return {ranked[-1]: ", brightest", ranked[len(ranked) // 2]: ", median", ranked[0]: ", dullest"}


def _draw_day(
    curves: "Axes", errors: "Axes", found: Comparison, rows: Integers, sun_ms: Integers
) -> None:
    steps = np.diff(sun_ms[rows])
    gaps = np.flatnonzero(steps > 2.5 * (np.median(steps) if len(steps) else 0)) + 1
    style = {"linewidth": 1.1, "marker": "." if len(rows) < 100 else "", "markersize": 3}

    def line(axes: "Axes", values: Array, colour: str, label: str = "") -> None:
        x, y = (np.insert(each[rows], gaps, np.nan) for each in (found.geometry.solar_time, values))
        axes.plot(x, y, color=colour, label=label)[0].set(**style)

    line(curves, found.expected, "black", "reference")
    errors.axhline(0, color="black", linewidth=0.8)
    for (label, colour), values in zip(_SERIES, (found.raw, found.corrected), strict=True):
        line(curves, values, colour, label)
        line(errors, values - found.expected, colour)
    errors.set_xlabel("Solar time (h)")


def _draw_daily_rmsd(axes: "Axes", found: Comparison, days: Integers) -> None:
    from matplotlib import dates

    distinct, index, counts = np.unique(days[found.used], return_inverse=True, return_counts=True)
    when = distinct.astype("datetime64[D]")
    for (_, colour), values in zip(_SERIES, (found.raw, found.corrected), strict=True):
        squares = np.bincount(index, (values - found.expected)[found.used] ** 2)
        axes.plot(when, np.sqrt(squares / counts), "o", color=colour, markersize=3)
    axes.set_xlim(when[0] - 2, when[-1] + 2)
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set(xlabel="Day", ylabel="RMSD (W/m²)")


def _draw_error(axes: "Axes", found: Comparison, against: Array, label: str) -> None:
    """Each row as a dot, and the median of each bin as a line."""
    x, truth = against[found.used], found.expected[found.used]
    bins = np.digitize(x, np.linspace(x.min(), x.max(), _BINS + 1)[1:-1])
    filled = [bins == each for each in np.flatnonzero(np.bincount(bins) >= _MIN_IN_BIN)]
    dots = np.random.default_rng(0).permutation(len(x))[:_MAX_DOTS]
    errors = [100 * (values[found.used] / truth - 1) for values in (found.raw, found.corrected)]
    for (_, colour), error in zip(_SERIES, errors, strict=True):
        axes.scatter(x[dots], error[dots], s=4, color=colour, alpha=0.2, linewidths=0)
        middles = [[np.median(each[rows]) for rows in filled] for each in (x, error)]
        axes.plot(*middles, color=colour, linewidth=2, zorder=3)
    axes.axhline(0, color="black", linewidth=0.8)
    low, high = np.percentile(errors, (1, 99))
    axes.set_ylim(min(1.2 * low, -1), max(1.2 * high, 1))
    axes.set(xlabel=label, ylabel="Error (%), with its median")

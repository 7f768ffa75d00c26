"""Charts of labelled numbers that several results use."""

from collections.abc import Mapping, Sequence, Sized
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.display import charts
from pathmod.display.charts import ACCENT, MAIN, MUTED, folded, plain
from pathmod.display.tables import label_text
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError
from pathmod.resampling.null_draws import critical_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GRID = 512


def weights_by_iteration(evolution: pd.DataFrame, ax: Any) -> "Figure":
    blocks = list(evolution.groupby("LVs", sort=False))
    figure, axes = charts.panels(len(blocks), ax, (3.6, 2.5))
    for panel, (construct, block) in zip(axes, blocks, strict=True):
        for indicator, steps in block.groupby("MVs", sort=False):
            marker = "." if len(steps) < 30 else None
            panel.plot(
                steps["iteration"], steps["weights"], marker=marker, label=folded(indicator, 20)
            )
        panel.set(title=folded(construct, 24), xlabel="Iteration", ylabel="Weight")
        panel.legend(fontsize=7, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
        charts.whole_ticks(panel)
    return figure


def _density(values: Floats) -> tuple[Floats, Floats]:
    """A Gaussian kernel with R's default bandwidth, on binned values."""
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, [25, 75])
    spread = min(values.std(ddof=1), (high - low) / 1.34) or values.std(ddof=1) or 1.0
    width = 0.9 * spread * len(values) ** -0.2
    counts, edges = np.histogram(
        values, _GRID, (values.min() - 3 * width, values.max() + 3 * width)
    )
    grid = (edges[1:] + edges[:-1]) / 2
    kernel = np.exp(-0.5 * ((grid[:, None] - grid) / width) ** 2)
    return grid, kernel @ counts / (len(values) * width * np.sqrt(2 * np.pi))


def densities(samples: Mapping[str, Floats], ax: Any, marks: Sequence[float] = ()) -> "Figure":
    """A panel per sample; ``marks`` puts a line into each."""
    figure, axes = charts.panels(len(samples), ax)
    for at, (panel, (name, values)) in enumerate(zip(axes, samples.items(), strict=True)):
        grid, height = _density(values)
        panel.fill_between(grid, height, color=MAIN, alpha=0.15)
        panel.plot(grid, height, color=MAIN)
        if marks:
            panel.axvline(marks[at], color=ACCENT, linewidth=1)
        panel.set_title(folded(name, 32), fontsize=10)
        panel.set(ylabel="Density", ylim=(0, None))
    return figure


def parallel_coordinates(
    replicates: Floats,
    table: pd.DataFrame,
    references: Sequence[float],
    colours: Sequence[str],
    dashes: Sequence[str],
    ax: Any,
) -> "Figure":
    if any(
        isinstance(given, str) or not isinstance(given, Sized) or len(given) != 4
        for given in (colours, dashes)
    ):
        raise OptionError("col and lty take four values: replicates, estimate, limits, references.")
    figure, axes = charts.row_per_name(ax, list(table.index), 7.5)
    from matplotlib.collections import LineCollection

    styles: list[dict[str, Any]] = [
        {"color": c, "ls": d} for c, d in zip(colours, dashes, strict=True)
    ]
    draws, estimate, limits, reference = styles
    rows = np.arange(len(table), dtype=float)
    if len(table) == 1:  # a line needs two points
        rows, replicates, table = np.array([-0.3, 0.3]), replicates[[0, 0]], table.iloc[[0, 0]]
    lines = np.stack(np.broadcast_arrays(replicates.T, rows), axis=2)
    faint = float(np.clip(40 / len(lines), 0.02, 0.5))
    axes.add_collection(LineCollection(list(lines), alpha=faint, lw=0.6, rasterized=True, **draws))
    axes.plot(table["Estimate"], rows, label="Estimate", **estimate)
    if "Lower" in table:
        axes.plot(table["Lower"], rows, label="Limits", **limits)
        axes.plot(table["Upper"], rows, **limits)
    for position in references:
        axes.axvline(position, **reference)
    axes.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def intervals(table: pd.DataFrame, label: str, ax: Any) -> "Figure":
    """A point and a bar for each row with Estimate, Lower and Upper."""
    figure, axes = charts.row_per_name(ax, list(map(label_text, table.index)))
    rows = np.arange(len(table))
    axes.axvline(0, color=MUTED, linewidth=1)
    axes.hlines(rows, table["Lower"], table["Upper"], color=MAIN)
    axes.plot(table["Estimate"], rows, "o", color=MAIN)
    axes.set_xlabel(label)
    return figure


def null_distributions(
    tests: Mapping[str, tuple[Floats, float]], level: float, ax: Any
) -> "Figure":
    """Per test: the statistic's values under the null, and the observed one."""
    figure, axes = charts.panels(len(tests), ax, (3.6, 2.8) if len(tests) > 1 else (6.4, 4.0))
    for panel, (name, (values, observed)) in zip(axes, tests.items(), strict=True):
        values = values[np.isfinite(values)]
        panel.hist(values, bins=40, color=MUTED, label="Under the null")
        panel.axvline(
            critical_values(values[None], 1 - level)[0],
            color="black",
            ls="--",
            label=f"{100 * level:g}% point",
        )
        panel.axvline(observed, color=ACCENT, linewidth=2, label="Observed")
        panel.set(xlabel=plain(name), ylabel="Resamples")
    axes[0].legend(frameon=False, fontsize=8)
    return figure


def dots_by_group(table: pd.DataFrame, label: str, ax: Any, reference: float = 0) -> "Figure":
    """A row per index entry, and a colour per column."""
    figure, axes = charts.row_per_name(ax, list(table.index), 7.0)
    offsets = np.linspace(-0.15, 0.15, table.shape[1]) if table.shape[1] > 1 else [0.0]
    for at, (offset, (name, column)) in enumerate(zip(offsets, table.items(), strict=True)):
        axes.plot(column, np.arange(len(table)) + offset, "osD^v<>"[at % 7], label=plain(name))
    axes.axvline(reference, color=MUTED, linewidth=1)
    axes.grid(axis="y", color="0.92")
    axes.set_xlabel(label)
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure

"""Figures of the matrix itself: the map of statistics, and selections at several thresholds."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from mfdp.report import wording
from mfdp.report.figures.fonts import fitted
from mfdp.report.figures.sheet import (
    BLUE,
    DIVERGING,
    GREY,
    INK,
    SMALL,
    VERMILION,
    Sheet,
    caption,
    plain,
)
from mfdp.report.figures.ticks import Lines, value_ticks
from mfdp.result import Result
from mfdp.samples import Flags, Floats

THRESHOLDS = (0.2, 0.1, 0.01, 0.001)  # those of Han, Sarkar and Zhang, section 4

_FADED = 0.45
_MAP_WIDTH, _PANEL_WIDTH = 5.2, 2.7  # inches left for the cells, beside long labels
_MOST_BLOCKS = 512  # along an axis: each must keep a pixel, or a selected cell could vanish
_MOST_EDGES = 12_000  # beyond this, outlines would cover the colours


def statistic_map(result: Result) -> Sheet:
    rows, columns = Lines.of(result)
    height = _map_height(rows, columns)
    untested = not result.tested.all()
    sheet = Sheet.of_height(height + 0.62 + columns.depth(_MAP_WIDTH) + 0.25 * untested)
    (panel,) = sheet.panels()
    statistics, selected = _blocks(result.statistics, result.selected, _MOST_BLOCKS)
    limit, clipped = _colour_limit(result.statistics[result.counted])
    _show(panel, _colours(statistics / limit, selected), rows, columns, _MOST_BLOCKS)
    _outline(panel, selected, rows, columns, min(_MAP_WIDTH / columns.size, height / rows.size))
    rows.mark(panel.yaxis, height)
    columns.mark(panel.xaxis, _MAP_WIDTH)
    caption(panel, wording.selection_line(result), columns.title, rows.title)
    _colour_bar(panel, result, limit, clipped, min(2.4 / height, 1))
    if untested:
        sheet.key([(Patch(color=GREY), "Not tested")])
    return sheet


def threshold_panel(result: Result) -> Sheet:
    rows, columns = Lines.of(result)
    height = float(np.clip(0.13 * rows.size, 0.6, 2.4))
    sheet = Sheet.of_height(2 * height + 1.15 + columns.depth(_PANEL_WIDTH, 16))
    most = int(_MOST_BLOCKS * min(1, height / 2.2))
    for index, (panel, threshold) in enumerate(zip(sheet.panels(2, 2), THRESHOLDS, strict=True)):
        chosen = result.select(threshold=threshold)
        statistics, selected = _blocks(result.statistics, chosen.selected, most)
        colours = np.ones((*selected.shape, 3))
        colours[np.isnan(statistics)] = to_rgb(GREY)
        colours[selected] = to_rgb(VERMILION)
        colours[selected & (statistics < 0)] = to_rgb(BLUE)
        _show(panel, colours, rows, columns, most)
        left, bottom = index % 2 == 0, index >= 2
        panel.set(xticks=[], yticks=[])
        if left:
            rows.mark(panel.yaxis, height, 16)
        if bottom:
            columns.mark(panel.xaxis, _PANEL_WIDTH, 16)
        title = f"p ≤ {threshold:g}: {chosen.discoveries:,} selected"
        if chosen.discoveries:
            title += f", est. FDP {wording.percent(chosen.estimated_fdp)}"
        caption(panel, title, columns.title * bottom, rows.title * left)
    first, second = drawn_group_names(result)
    entries = [
        (Patch(color=VERMILION), f"{first} > {second}"),
        (Patch(color=BLUE), f"{first} < {second}"),
    ]
    sheet.key(entries + [(Patch(color=GREY), "Not tested")] * (not result.tested.all()))
    return sheet


def drawn_group_names(result: Result) -> tuple[str, str]:
    first, second = wording.group_names(result)
    return fitted(first, 18, "treatment"), fitted(second, 18, "control")


def _map_height(rows: Lines, columns: Lines) -> float:
    """Tall enough to name every row where a page allows it, and square for a square matrix."""
    if rows.scale is None and rows.size <= 84:
        return max(min(0.3 * rows.size, 3.4), 0.09 * rows.size, 1.1)
    return _MAP_WIDTH if rows.size >= columns.size > 40 else min(max(0.3 * rows.size, 1.1), 3.8)


def _steps(shape: tuple[int, ...], most: int) -> tuple[int, int]:
    return ceil(shape[0] / most), ceil(shape[1] / _MOST_BLOCKS)


def _blocks(statistics: Floats, selected: Flags, most: int) -> tuple[Floats, Flags]:
    """Merge cells too small to see. A block shows its strongest cell, a selected one if any."""
    down, across = _steps(statistics.shape, most)
    if down == across == 1:
        return statistics, selected

    def grouped(cells: NDArray[Any], filler: float) -> NDArray[Any]:
        spare = ((0, -cells.shape[0] % down), (0, -cells.shape[1] % across))
        cells = np.pad(cells, spare, constant_values=filler)
        cells = cells.reshape(len(cells) // down, down, -1, across).swapaxes(1, 2)
        return cells.reshape(*cells.shape[:2], -1)

    values, flags = grouped(statistics, np.nan), grouped(selected, False)
    any_selected = np.asarray(flags.any(axis=2, keepdims=True))
    strength = np.where(np.isnan(values) | (any_selected & ~flags), -1, np.abs(values))
    strongest = np.take_along_axis(values, strength.argmax(axis=2, keepdims=True), axis=2)
    return strongest[..., 0], any_selected[..., 0]


def _colour_limit(statistics: Floats) -> tuple[float, bool]:
    """A few extreme cells must not wash out the rest."""
    sizes = np.abs(statistics)
    limit = max(min(sizes.max(), max(np.quantile(sizes, 0.995), 6)), 4)
    return float(limit), bool(sizes.max() > limit)


def _colours(scaled: Floats, selected: Flags) -> Floats:
    """`scaled` runs from -1 to 1. The darkest ends are left out, so that outlines show."""
    colours: Floats = colormaps[DIVERGING](0.5 + 0.44 * np.clip(scaled, -1, 1))[..., :3]
    colours[~selected] = 1 - _FADED * (1 - colours[~selected])
    colours[np.isnan(scaled)] = to_rgb(GREY)
    return colours


def _show(panel: Axes, colours: Floats, rows: Lines, columns: Lines, most: int) -> None:
    down, across = _steps((rows.size, columns.size), most)
    extent = (-0.5, colours.shape[1] * across - 0.5, colours.shape[0] * down - 0.5, -0.5)
    pixels = (255 * colours).round().astype(np.uint8)
    panel.imshow(pixels, extent=extent, origin="upper", aspect="auto", interpolation="nearest")
    panel.set(xlim=(-0.5, columns.size - 0.5), ylim=(rows.size - 0.5, -0.5))
    panel.spines[:].set_visible(True)


def _outline(panel: Axes, selected: Flags, rows: Lines, columns: Lines, cell_inches: float) -> None:
    padded = np.pad(selected, 1)
    level = _stretches(padded[1:, 1:-1] != padded[:-1, 1:-1])
    upright = _stretches((padded[1:-1, 1:] != padded[1:-1, :-1]).T)[..., ::-1]
    edges = np.concatenate([level, upright])
    if not 0 < len(edges) <= _MOST_EDGES:
        return
    corners = edges.reshape(-1, 2) * _steps((rows.size, columns.size), _MOST_BLOCKS)[::-1] - 0.5
    path = Path(corners, np.tile([Path.MOVETO, Path.LINETO], len(edges)))
    width = float(np.clip(72 * cell_inches / 6, 0.3, 0.9))
    outline = PathPatch(path, fill=False, color=INK, linewidth=width, capstyle="projecting")
    outline.set(in_layout=False, zorder=3, snap=True)
    panel.add_artist(outline)


def _stretches(flags: Flags) -> NDArray[np.intp]:
    """Each unbroken stretch of a line of `flags`, as the (x, y) of its two ends."""
    lines, ends = np.nonzero(np.diff(np.pad(flags, ((0, 0), (1, 1))), axis=1))
    return np.column_stack([ends, lines]).reshape(-1, 2, 2)


def _colour_bar(panel: Axes, result: Result, limit: float, clipped: bool, share: float) -> None:
    """Two strips on one scale: faded for the cells not selected, full for the selected."""
    bar = panel.inset_axes((1.025, 1 - share, 0.05, share))
    plain(bar)
    scale = np.linspace(1, -1, 128)[:, None].repeat(2, axis=1)
    colours = _colours(scale, np.broadcast_to([False, True], scale.shape))
    extent = (0, 2, -limit, limit)
    bar.imshow(colours, extent=extent, origin="upper", aspect="auto", interpolation="nearest")
    bar.yaxis.tick_right()
    value_ticks(bar.yaxis, 6)
    bar.set_xticks([0.5, 1.5], ["other", "selected"], rotation=90)
    bar.tick_params(axis="x", length=0, labelsize=SMALL - 1)
    first, second = drawn_group_names(result)
    label = f"t{' (scale cut off)' * clipped}\n{first} {wording.MINUS} {second}"
    bar.set_ylabel(label, fontsize=SMALL, color=INK)
    bar.yaxis.set_label_position("right")

"""Figures of the noise: the row and column correlations, and their eigenvalues."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from mfdp.report import wording
from mfdp.report.figures.sheet import (
    BLUE,
    DIVERGING,
    GREY,
    INK,
    MUTED,
    SMALL,
    Sheet,
    caption,
    explain_absence,
    plain,
)
from mfdp.report.figures.ticks import Lines, count_ticks, plain_number, value_ticks
from mfdp.result import Result
from mfdp.samples import Flags, Floats

_SIDE = 2.3  # inches
_LEADING = 20
_NEGLIGIBLE = 1e-7  # of the largest eigenvalue: rounding error, which a log scale would magnify
_KEPT: dict[str, Any] = {"marker": "o", "linestyle": "none", "color": BLUE, "markersize": 4}
_LEFT: dict[str, Any] = {**_KEPT, "color": MUTED, "markerfacecolor": "white", "markersize": 3.2}


def correlation_maps(result: Result) -> Sheet:
    axes = Lines.of(result)
    sheet = Sheet.of_height(2.95 + max(lines.depth(_SIDE, 14) for lines in axes) / 2)
    sheet.set_layout_engine("compressed")
    panels = sheet.panels(1, 2)
    scale = ScalarMappable(Normalize(-1, 1), DIVERGING)
    matrices = result.row_correlation, result.column_correlation
    for panel, lines, matrix in zip(panels, axes, matrices, strict=True):
        caption(panel, f"Between {lines.noun.lower()}s")
        panel.set_aspect("equal")
        if matrix is None:
            size = f"{lines.size:,} {wording.TIMES} {lines.size:,}"
            explain_absence(panel, f"Too large to store\n({size})")
            continue
        blend = "nearest" if lines.size <= 400 else "auto"
        panel.imshow(matrix, DIVERGING, vmin=-1, vmax=1, origin="upper", interpolation=blend)
        panel.spines[:].set_visible(True)
        lines.mark(panel.xaxis, _SIDE, 14)
        lines.mark(panel.yaxis, _SIDE, 14)
    bar = sheet.colorbar(scale, ax=panels, fraction=0.025, pad=0.02, aspect=25)
    plain(bar.ax)
    value_ticks(bar.ax.yaxis, 4)
    bar.set_label("Correlation", fontsize=SMALL, color=INK)
    return sheet


def scree_plots(result: Result) -> Sheet:
    sheet = Sheet.of_height(2.6)
    panels = sheet.panels(1, 3)
    rows, columns = Lines.of(result)
    row_values, column_values = result.row_eigenvalues, result.column_eigenvalues
    factors = result.factors
    depth = max(_LEADING, 2 * factors.total)
    products = np.outer(row_values[:depth], column_values[:depth])
    order = np.argsort(-products, axis=None, kind="stable")
    kept = np.zeros(products.shape, bool)
    if factors.rows is not None:
        kept[: factors.rows, : factors.columns] = True
    elif result.method_used in ("noodle", "waffle"):
        kept.flat[order[: factors.total]] = True

    # Where only leading eigenvalues are known, so are only the products that outrank the rest.
    known_above = 0.0
    for lines, values, others in (
        (rows, row_values[:depth], column_values),
        (columns, column_values[:depth], row_values),
    ):
        if products.size and len(values) < lines.size:
            known_above = max(known_above, values[-1] * others[0])
    order = order[products.flat[order] >= known_above]

    used_rows, used_columns = kept.sum(axis=1) > 0, kept.sum(axis=0) > 0
    _scree(panels[0], "Rows", row_values, used_rows, used_rows.sum())
    _scree(panels[1], "Columns", column_values, used_columns, used_columns.sum())
    _scree(panels[2], "Products", products.flat[order], kept.flat[order], int(kept.sum()))
    panels[0].set_ylabel("Eigenvalue (log scale)")
    if kept.any():
        sheet.key([(Line2D([], [], **_KEPT), "Kept"), (Line2D([], [], **_LEFT), "Not kept")])
    else:
        sheet.supxlabel(_why_none_is_kept(result), fontsize=SMALL, color=MUTED)
    return sheet


def _scree(panel: Axes, name: str, values: Floats, kept: Flags, count: int) -> None:
    caption(panel, f"{name}: {count:,} kept" if count else name, "Rank")
    if not values.size:
        explain_absence(panel, "Not computed:\nan axis is too long, and\nthe method needs none")
        return
    last_kept = int(np.flatnonzero(kept).max(initial=0))
    values = values[values > _NEGLIGIBLE * values[0]][: max(_LEADING, last_kept + 6)]
    ranks = np.arange(1, len(values) + 1)
    is_kept = np.isin(ranks - 1, np.flatnonzero(kept))
    panel.plot(ranks, values, color=GREY, linewidth=0.8)
    panel.plot(ranks[~is_kept], values[~is_kept], markeredgewidth=0.7, **_LEFT)
    panel.plot(ranks[is_kept], values[is_kept], label="Kept", **_KEPT)
    panel.set_yscale("log")
    panel.set(xlim=(0.3, len(values) + 0.7), ylim=(values[-1] / 1.7, values[0] * 1.7))
    steps = (1, 2, 5) if values[0] < 100 * values[-1] else (1,)
    panel.yaxis.set_major_locator(LogLocator(subs=steps, numticks=12))
    panel.yaxis.set_minor_locator(NullLocator())
    panel.yaxis.set_major_formatter(FuncFormatter(plain_number))
    count_ticks(panel.xaxis, 5)


def _why_none_is_kept(result: Result) -> str:
    if result.method_used == "pfa" and result.factors.total:
        factors = wording.counted(result.factors.total, "factor")
        return f"None of these is used: PFA took its {factors} from the flattened matrices."
    return "No factors were fitted."

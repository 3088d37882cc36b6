"""The colours, line styles and layout that all Matplotlib figures share."""

from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from techsched_gym.files.atomic import PathLike, replacing

# These are Okabe and Ito's colours, which colour-blind readers can tell apart. Each series also
# has its own dashes or hatching, so that it can be identified without colour.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
HATCHES = ("", "//", "..", "xx", "\\\\")


def line_style(i: int) -> dict[str, Any]:
    """Returns the keywords that give the line of series i its colour and dashes."""
    return {"color": COLOURS[i % len(COLOURS)], "linestyle": DASHES[i % len(DASHES)]}


def panels(count: int = 1, columns: int = 2, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    """Returns a new figure and its `count` axes, in a grid of at most `columns` columns."""
    columns = min(count, columns)
    rows = -(-count // columns)
    size = (8, 4.2) if count == 1 else (min(5.2 * columns, 12), 3.5 * rows + 0.4)
    figure = Figure(size, layout=ConstrainedLayoutEngine(hspace=0.08))
    grid = list(figure.subplots(rows, columns, squeeze=False, sharey=sharey).flat)
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, grid[:count]


def add_legend(figure: Figure) -> Figure:
    """Adds the first panel's legend below all the panels, and returns the figure."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside lower center", ncols=6, frameon=False)
    return figure


def save_figure(figure: Figure, path: PathLike, dpi: int = 110) -> None:
    """Saves the figure atomically, in the format that the path's extension names."""
    # Publishers refuse Matplotlib's usual Type 3 fonts.
    with replacing(path) as scratch, rc_context({"pdf.fonttype": 42}):
        figure.savefig(
            scratch, dpi=dpi, metadata={"CreationDate": None} if scratch.suffix == ".pdf" else None
        )

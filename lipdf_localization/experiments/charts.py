"""What the figures of the paper's experiments share. Matplotlib loads only when one is drawn."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lipdf_localization.experiments.repeats import Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def panels(title: str, columns: int = 1, rows: int = 1) -> tuple['Figure', list[Any]]:
    """Return a figure that needs no display, and its axes row by row."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2.4 + 3.0 * columns, 1.2 + 2.6 * rows), constrained_layout=True)
    figure.suptitle(title)
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def draw_intervals(axes: Any, label: str, line: Mapping[int, Interval]) -> None:
    """Draw means and their confidence band against counts, on a logarithmic axis."""
    counts = list(line)
    [drawn] = axes.plot(counts, [mean for mean, _ in line.values()], '.-', label=label)
    low, high = ([mean + sign * margin for mean, margin in line.values()] for sign in (-1, 1))
    axes.fill_between(counts, low, high, color=drawn.get_color(), alpha=0.12, linewidth=0)
    axes.relim()  # By the means alone: the band of a few runs can be very wide.
    axes.margins(y=0.15)
    axes.set_xscale('log')
    axes.set_xticks(counts, [str(count) for count in counts])
    axes.set_xticks([], minor=True)
    axes.grid(True, alpha=0.3)

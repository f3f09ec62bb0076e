"""The pictures of a run: each speed-up beside its target, and the growth of cost."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Picture

from harness import Curve, Figure

BLUE, ORANGE = "#0072B2", "#D55E00"


def draw_speedups(figures: list[Figure], file: Path) -> None:
    shown = [x for x in figures if x.measure.startswith("times faster") and x.at_least]
    if not shown:
        return
    picture = Picture(figsize=(11, 1.2 + 0.3 * len(shown)), layout="constrained")
    panel, places = picture.subplots(), -np.arange(len(shown))
    colours = [BLUE if x.value >= x.at_least else ORANGE for x in shown]
    panel.barh(places, [x.value for x in shown], color=colours, log=True)
    panel.scatter([x.at_least for x in shown], places, 120, "black", "|")
    labels = [f"{x.work}: {x.value:.3g} {x.measure}" for x in shown]
    panel.set_yticks(places, labels, fontsize=9)
    panel.set(xlabel="times faster than the peer (mark: target; orange: missed)", xlim=(0.5, None))
    picture.savefig(file, dpi=110)


def draw_curves(curves: list[Curve], file: Path) -> None:
    axes = list(dict.fromkeys(curve.axis for curve in curves))
    if not axes:
        return
    picture = Picture(figsize=(3.4 * len(axes), 5.6), layout="constrained")
    panels = picture.subplots(2, len(axes), squeeze=False, sharex="col")
    for axis, column in zip(axes, panels.T, strict=True):
        chosen = [curve for curve in curves if curve.axis == axis]
        for panel, field, unit in zip(
            column, ("seconds", "megabytes"), ("CPU seconds", "MB added"), strict=True
        ):
            for curve, colour in zip(chosen, (BLUE, ORANGE), strict=False):
                values, sizes = getattr(curve, field), np.array(curve.sizes)
                panel.loglog(sizes, values, "o-", color=colour, label=curve.work)
            panel.loglog(sizes, values[-1] * sizes / sizes[-1], ":", color="grey", label="linear")
            panel.set_ylabel(unit)
        column[0].legend()
        column[1].set_xlabel(axis)
    picture.savefig(file, dpi=110)

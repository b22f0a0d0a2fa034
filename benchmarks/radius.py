"""The plot of time against the radius of a disk."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import morphkit as mk
from benchmarks import images
from benchmarks.harness import measure
from benchmarks.neighbourhood import METHODS, flat_row

RADII = (1, 2, 3, 5, 7, 10, 15, 25, 35, 50)
COLOURS = {
    "morphkit": "#0072b2",
    "numpy": "#56b4e9",
    "naive": "#e69f00",
    "OpenCV": "#d55e00",
    "DIPlib": "#009e73",
    "SciPy": "#cc79a7",
    "scikit-image": "#777777",
}


def plot(side: int, budget: float, path: Path) -> None:
    image, peers = images.texture(side), list(COLOURS)[1:]
    times: dict[str, dict[int, float]] = {name: {} for name in COLOURS}
    for radius in RADII:
        row = measure(
            flat_row(f"disk {radius}", "erosion", image, np.array(mk.disk(radius)), peers=peers), budget
        )
        times["morphkit"][radius] = row.seconds
        for peer, ratio in row.ratios:
            times[peer.name][radius] = ratio * row.seconds
        peers = [peer.name for peer, ratio in row.ratios if ratio * row.seconds < 4 * budget]

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    ax = figure.subplots()
    for name, curve in times.items():
        if curve:
            label = f'morphkit, method="{name}"' if name in METHODS else name
            style = {"linewidth": 3} if name == "morphkit" else {"linewidth": 1.4, "markersize": 4}
            ax.loglog(
                list(curve), 1e3 * np.array(list(curve.values())), "o-", c=COLOURS[name], label=label, **style
            )
    ax.set(xlabel="radius of the disk", ylabel="milliseconds", title=f"Erosion of {side}×{side} uint8")
    ax.set_xticks(RADII, map(str, RADII))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    ax.grid(alpha=0.25)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize=9)
    figure.savefig(path, dpi=110)

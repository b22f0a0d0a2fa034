"""Exact, fast mathematical morphology for NumPy arrays.

The public names are those listed here, in `morphkit.io` and in `morphkit.ndimage`. Other modules are private.

>>> import morphkit as mk
>>> mk.opening([0, 9, 0, 5, 5, 5, 0]).tolist()
[0, 0, 0, 5, 5, 5, 0]
"""

from morphkit._workers import set_workers
from morphkit.elements.element import Element
from morphkit.elements.pattern import Pattern
from morphkit.elements.shapes import (
    ball,
    box,
    cross,
    diamond,
    disk,
    ellipsoid,
    hemisphere,
    line,
    octagon,
    square,
)
from morphkit.engine.planner import Plan, plan
from morphkit.operators.basic import complement, dilation, erosion, translate
from morphkit.operators.filters import alternating_sequential_filter, closing, denoise, opening
from morphkit.operators.minkowski import minkowski_difference, minkowski_sum
from morphkit.operators.residues import (
    black_tophat,
    enhance_contrast,
    external_gradient,
    gradient,
    internal_gradient,
    laplacian,
    toggle_contrast,
    white_tophat,
)
from morphkit.operators.sizes import Granulometry, granulometry

__version__ = "0.1.0"

__all__ = [
    "Element",
    "Granulometry",
    "Pattern",
    "Plan",
    "alternating_sequential_filter",
    "ball",
    "black_tophat",
    "box",
    "closing",
    "complement",
    "cross",
    "denoise",
    "diamond",
    "dilation",
    "disk",
    "ellipsoid",
    "enhance_contrast",
    "erosion",
    "external_gradient",
    "gradient",
    "granulometry",
    "hemisphere",
    "internal_gradient",
    "laplacian",
    "line",
    "minkowski_difference",
    "minkowski_sum",
    "octagon",
    "opening",
    "plan",
    "set_workers",
    "square",
    "toggle_contrast",
    "translate",
    "white_tophat",
]

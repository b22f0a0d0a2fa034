"""Writes docs/operators.md and the manual's pictures. Run it from the project's root: python docs/make.py"""

import inspect
from pathlib import Path

import numpy as np
from PIL import Image

import morphkit as mk
from morphkit.calling.table import OPERATORS
from morphkit.cli.figures import save, side_by_side
from morphkit.io.screen import for_screen
from morphkit.pipeline.steps import families, holds_labels, parameters_of

DOCS = Path(__file__).parent
COINS_RECIPE = "fill_holes | white_tophat disk:35 | threshold 35 | opening disk:5"

# Operator: (the input's name, the step that the picture shows).
EXAMPLES = {
    **dict.fromkeys(["dilation", "erosion", "opening", "closing"], ("coins", "disk:3")),
    **dict.fromkeys(["gradient", "internal_gradient", "external_gradient", "laplacian"], ("coins", "disk:1")),
    **dict.fromkeys(["enhance_contrast", "toggle_contrast"], ("coins", "disk:2")),
    **dict.fromkeys(["opening_by_reconstruction", "closing_by_reconstruction"], ("coins", "disk:6")),
    **dict.fromkeys(["white_tophat", "white_tophat_by_reconstruction"], ("coins", "disk:6")),
    **dict.fromkeys(["black_tophat", "black_tophat_by_reconstruction"], ("text", "disk:6")),
    **dict.fromkeys(["suppress_maxima", "suppress_minima", "h_domes", "h_basins"], ("gravel", "60")),
    **dict.fromkeys(["extended_maxima", "extended_minima"], ("gravel", "25")),
    **dict.fromkeys(["regional_maxima", "regional_minima", "watershed"], ("blurred", "")),
    **dict.fromkeys(["complement", "fill_holes", "remove_domes"], ("coins", "")),
    **dict.fromkeys(["area_opening", "area_closing"], ("coins", "400")),
    **dict.fromkeys(
        ["thin", "skeletonize", "skeleton_subsets", "convex_hull", "distance_transform"], ("horse", "")
    ),
    **dict.fromkeys(["label", "clear_border", "thicken"], ("discs", "")),
    **dict.fromkeys(["end_points", "branch_points"], ("skeleton", "")),
    "translate": ("coins", "15,30"),
    "denoise": ("noisy", ""),
    "alternating_sequential_filter": ("coins", "4"),
    "geodesic_dilation": ("dot", "horse square:3 25"),
    "geodesic_erosion": ("no_dot", "no_horse square:3 25"),
    "reconstruction_by_dilation": ("dot", "discs"),
    "reconstruction_by_erosion": ("no_dot", "no_discs"),
    "leveling": ("gravel", "blurred"),
    "impose_minima": ("gravel", "dot"),
    "fill_region": ("rings", "52,78"),
    "extract_component": ("discs", "52,78"),
    "flat_zones": ("terraces", ""),
    "separate_objects": ("pairs", ""),
    "erode_labels": ("labels", "disk:5"),
    "expand_labels": ("labels", "9"),
    "hit_or_miss": ("horse", "0/1"),
    "corners": ("boxes", ""),
    "prune": ("thinned", "6"),
    "remove_branches": ("thinned", "12"),
    "from_skeleton_subsets": ("subsets", ""),
}


def read(name: str) -> np.ndarray:
    return mk.Pipeline("grey")(mk.io.read(DOCS.parent / "data" / name)).array


def inputs() -> dict[str, np.ndarray]:
    from scipy.ndimage import gaussian_filter

    crop = np.s_[72:192, 76:226]
    coins, gravel = read("coins.png"), read("gravel.png")[crop]
    discs, horse = mk.Pipeline(COINS_RECIPE)(coins)[crop], read("horse.png")[::3, ::3] < 128
    horse = np.pad(horse, [(5, 5), (8, 8)])
    dot, boxes = np.zeros((2, 120, 150), bool)
    dot[49:55, 75:81] = boxes[20:90, 20:60] = boxes[60:100, 40:110] = boxes[20:40, 90:130] = True
    noise = np.random.default_rng(0).random(dot.shape)
    found = {
        "coins": coins[crop],
        "gravel": gravel,
        "text": read("text.png")[42:162, 200:350],
        "blurred": gaussian_filter(gravel, 4),
        "noisy": np.where(noise < 0.04, 0, np.where(noise > 0.96, 255, coins[crop])).astype(np.uint8),
        "terraces": gaussian_filter(gravel, 5) // 24 * 24,
        "discs": discs,
        "rings": mk.gradient(discs),
        "pairs": mk.dilation(discs, mk.disk(8)),
        "labels": mk.label(discs),
        "horse": horse,
        "skeleton": mk.skeletonize(horse),
        "thinned": mk.thin(horse),
        "subsets": mk.skeleton_subsets(horse),
        "dot": dot,
        "boxes": boxes,
    }
    return found | {f"no_{name}": ~found[name] for name in ("dot", "horse", "discs")}


def operator_pictures() -> None:
    images = inputs()
    for name, (source, arguments) in EXAMPLES.items():
        named = [images[word] for word in arguments.split() if word in images]
        pipeline = mk.Pipeline(f"{name} {arguments}", load=images.__getitem__)
        result = pipeline(images[source])
        if name in ("corners", "end_points", "branch_points", "regional_maxima", "regional_minima"):
            result = mk.dilation(result)  # lone pixels would not show
        panels = [for_screen(mk.io.Picture(image), source == "labels") for image in (images[source], *named)]
        panels.append(for_screen(mk.io.Picture(result), holds_labels(name)))
        framed = [
            np.pad(np.atleast_3d(p) * np.ones(3, np.uint8), [(2, 2), (2, 2), (0, 0)], constant_values=160)
            for p in panels
        ]
        strip = Image.fromarray(np.hstack(framed)).quantize(64)
        strip.save(DOCS / "images" / "operators" / f"{name}.png", optimize=True)


def recipe_pictures() -> None:
    def steps(image: np.ndarray, text: str, name: str) -> None:
        panels = [("input", for_screen(mk.io.Picture(image)))]
        for step in mk.Pipeline(text).steps:
            image = mk.Pipeline(step)(image)
            panels.append((step, for_screen(mk.io.Picture(image), holds_labels(step))))
        save(side_by_side(panels), DOCS / "images" / name)

    coins = read("coins.png")
    mask = mk.Pipeline(COINS_RECIPE)(coins)
    mk.io.write(DOCS / "images" / "coins.png", np.hstack([coins, mask * np.uint8(255)]))
    steps(coins, COINS_RECIPE, "coins-steps.png")
    steps(mk.dilation(mask, mk.disk(8)), "label | separate_objects", "touching.png")
    steps(read("text.png"), "black_tophat disk:6 | threshold otsu | area_opening 15", "text.png")
    steps(read("horse.png") < 128, "skeletonize | remove_branches 30", "horse.png")
    axes = mk.granulometry(read("gravel.png"), range(1, 21)).plot()
    axes.figure.set_size_inches(6, 3)
    axes.figure.savefig(DOCS / "images" / "gravel.png")


def signature(name: str) -> str:
    parameters = inspect.signature(getattr(mk, name)).parameters.values()
    plain = [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY]
    return f"{name}({', '.join(plain)})"


def escaped(text: str) -> str:
    return text.replace("|", "\\|")


def operators_page() -> str:
    """The page as it stands, with the part between its markers made from the table of operators."""
    lines = []
    for title, entries in families().items():
        rows = []
        for name, entry in entries.items():
            if name in OPERATORS:
                options = [
                    key for key, p in parameters_of(entry.function).items() if p.kind is p.KEYWORD_ONLY
                ]
                text = f"**`{signature(name)}`**<br>{entry.summary}<br>`{entry.formula}`"
                text += f"<br><sub>Options: {', '.join(options)}</sub>" if options else ""
                rows.append(f"| {escaped(text)} | ![{name}](images/operators/{name}.png) |")
        if rows:
            lines += [f"## {title}", "", "| Operator | Input and result |", "|---|---|", *rows, ""]
    before, rest = (DOCS / "operators.md").read_text("utf-8").split("<!-- made by docs/make.py -->\n")
    return before + "<!-- made by docs/make.py -->\n" + "\n".join(lines) + rest[rest.index("<!-- end -->") :]


if __name__ == "__main__":
    (DOCS / "operators.md").write_text(operators_page(), "utf-8")
    operator_pictures()
    recipe_pictures()

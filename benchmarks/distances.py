"""Local thickness, geodesic distances and parabolas."""

from collections.abc import Iterator

import numpy as np

import morphkit as mk
from benchmarks import images
from benchmarks.harness import Peer, Row


def thickness_row(name, pores, target=None) -> Row:
    def rounded_down(ours, theirs):
        return (theirs <= ours + 1e-4).all() and (ours - theirs)[pores].mean() < 2

    def close(ours, theirs):
        return np.abs(ours - theirs)[pores].mean() < 0.15 * ours[pores].mean()

    def diameters(radii):
        return 2.0 * radii

    def with_porespy(porespy):
        porespy.settings.tqdm["disable"] = True
        return porespy.filters.local_thickness(pores)

    peers = [
        Peer("PoreSpy", with_porespy, target, diameters, rounded_down),
        Peer("localthickness", lambda lt: lt.local_thickness(pores), None, diameters, close),
    ]
    return Row(name, lambda: mk.local_thickness(pores), peers)


def deepest_in_largest(mask: np.ndarray) -> np.ndarray:
    """A marker of one pixel, from which much of the mask can be reached."""
    labels, marker = mk.label(mask), np.zeros_like(mask)
    largest = labels == np.bincount(labels[mask]).argmax()
    marker.flat[mk.distance_transform(largest).argmax()] = True
    return marker


def geodesic_row(name, marker, mask, target=None) -> Row:
    costs, starts = np.where(mask, 1.0, np.inf), np.argwhere(marker)
    peer = Peer(
        "scikit-image",
        lambda ski: ski.graph.MCP_Geometric(costs).find_costs(starts)[0],
        target,
        agrees=np.allclose,
    )
    return Row(name, lambda: mk.geodesic_distance(marker, mask), [peer])


def parabola_row(image, scale) -> Row:
    peer = Peer(
        "DIPlib",
        lambda dip: dip.Dilation(image, dip.SE(float(scale), "parabolic")),
        1.5,
        agrees=lambda ours, theirs: np.allclose(ours, theirs, atol=1e-3),
    )
    return Row(
        f"parabolic_dilation {scale}, {image.dtype}", lambda: mk.parabolic_dilation(image, scale), [peer]
    )


def rows(side: int) -> Iterator[Row]:
    side, edge = side // 2, max(side * 200 // 2048, 40)
    volume = images.blobs((edge,) * 3, 4)
    yield thickness_row(f"local_thickness, {edge}³ porous volume", volume, 5)
    yield thickness_row("local_thickness, blobs", images.blobs((side, side), 8))

    grey = images.texture(side)
    grains, path = grey > np.percentile(grey, 30), images.spiral(side - 1)
    yield geodesic_row("geodesic_distance, texture", deepest_in_largest(grains), grains, 5)
    yield geodesic_row("geodesic_distance, spiral", path == 1, path > 0, 5)
    half = volume[: edge // 2, : edge // 2, : edge // 2].copy()
    yield geodesic_row(f"geodesic_distance, {edge // 2}³ porous volume", deepest_in_largest(half), half)

    for dtype, scale in (("float32", 1), ("float32", 10), ("float64", 3)):
        yield parabola_row(images.texture(side, dtype), scale)

"""Contrast limits that suit a result."""

from typing import Any

import numpy as np
from napari.layers import Image

from ...filtering.parameters import Array

Limits = tuple[float, float]

#: About how many pixels along each axis are looked at.
SAMPLE_SIDE = 96


def sample(plane: Array) -> Array:
    """A few thousand finite values from all over a plane."""
    picked = thinned(plane)
    finite: Array = picked[np.isfinite(picked)]
    return finite if finite.size else np.zeros(1)


def thinned(plane: Array) -> Array:
    # Odd steps, so that a ripple of period 2, 4 or 8 is not sampled at one phase.
    picked = plane[tuple(slice(None, None, n // SAMPLE_SIDE | 1) for n in plane.shape[:2])]
    return (picked[..., :3] if plane.ndim == 3 else picked).astype(float)


def own_limits(values: Array) -> Limits:
    """Limits for these values. Signed ones get 0 in the middle."""
    low, high = map(float, np.percentile(values, [0.2, 99.8]))
    if low == high:
        low, high = float(values.min()), float(values.max())
    if low < 0 < high and abs(values.mean()) < 0.1 * (high - low):
        return -max(-low, high), max(-low, high)
    return (low, high) if high > low else (low, low + (abs(low) or 1))


def limits_unless_alike(plane: Array, given: Array) -> Limits | None:
    """None if a plane has the brightness and range of the `given` one, and can share its limits."""
    if np.may_share_memory(plane, given):
        return None
    result, original = sample(plane), sample(given)
    span = np.ptp(original) or abs(original.mean())
    low, high = np.percentile(result, [2, 98])
    level = abs(result.mean() - original.mean()) <= 0.25 * abs(original.mean()) + 0.01 * span
    inside = original.min() - span <= low and high <= original.max() + span
    return None if level and inside else own_limits(result)


def for_layer(limits: Limits | None, layer: Image) -> Limits | None:
    """In a composite, a channel with 0 in the middle would wash the others in its colour."""
    return (0.0, limits[1]) if limits and limits[0] == -limits[1] and mixes(layer) else limits


def roughly_equal(a: Limits, b: Limits) -> bool:
    """Whether changing from one to the other is not worth a jump in contrast."""
    span = min(a[1] - a[0], b[1] - b[0])
    return bool(np.allclose(a, b, rtol=0, atol=0.4 * span))


def set_limits(layer: Image, limits: Limits) -> None:
    """Set the limits, with room on the slider to either side."""
    low, high = limits
    layer.contrast_limits = limits
    layer.contrast_limits_range = (low - (high - low) / 2, high + (high - low) / 2)


def look_of(layer: Image) -> dict[str, Any]:
    """What a result takes from its source, so that it is drawn alike."""
    names = ("rgb", "colormap", "gamma", "blending", "opacity", "interpolation2d")
    return {name: getattr(layer, name) for name in names}


def look_events(*layers: Image) -> list[Any]:
    """Those after which the layers' pixels have other colours."""
    return [x.events[name] for x in layers for name in ("contrast_limits", "colormap", "gamma")]


def mixes(layer: Image) -> bool:
    """Whether a layer is set to be seen together with those below it, as a channel is."""
    return bool(layer.opacity < 1 or layer.blending in ("additive", "minimum", "multiplicative"))


def shows_through(layer: Image) -> bool:
    """Whether a result laid on this layer would be mixed with it."""
    return mixes(layer) or bool(layer.rgb and layer.data.shape[-1] == 4)

"""napari 0.9 draws a box behind the brush's circle, which hides the very peak being aimed at."""

from napari.components import ViewerModel
from napari.components.overlays import BrushCircleOverlay


def hide_brush_box(viewer: ViewerModel) -> None:
    for overlay in viewer.canvas.overlays.values():
        if isinstance(overlay, BrushCircleOverlay):
            overlay.box = False

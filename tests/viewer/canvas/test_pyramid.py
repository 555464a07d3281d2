import numpy as np
import pytest
from driving import layer, open_panel, settle
from reference import noise

from napari_fourier.viewer.canvas.pyramid import peak_pyramid


@pytest.mark.parametrize("shape", [(700, 700), (301, 1500)])
def test_every_level_shows_a_lone_peak_even_if_every_other_cell_is_skipped(shape):
    for row, column in np.random.default_rng(0).integers(20, 280, (10, 2)):
        values = np.zeros(shape, np.float32)
        values[row, column] = 1
        exact, *coarse = peak_pyramid(values, np.ones(2))
        assert exact is values
        for level in coarse:
            assert all(level[y::2, x::2].max() == 1 for y, x in np.ndindex(2, 2))
            found = np.argwhere(level).mean(axis=0) + 0.5
            assert found == pytest.approx(np.array([row, column]) * level.shape / shape, abs=2)


@pytest.mark.parametrize("shape", [(512, 512), (2048, 2048), (600, 2400)])
def test_no_peak_is_lost_on_the_zoomed_out_canvas(viewer, shape):
    rng = np.random.default_rng(0)
    grid = np.mgrid[0.08:0.45:4j, -0.42:0.42:10j].reshape(2, -1).T
    bins = np.rint(grid * shape).astype(int) + rng.integers(0, 4, (40, 2))
    peaks = np.zeros(shape, complex)
    peaks[tuple(bins.T)] = 30 * np.prod(shape)
    viewer.add_image((noise(shape) + np.fft.ifft2(peaks).real).astype(np.float32))
    panel = open_panel(viewer, "Paint notches")
    panel.no_cross.value = False
    spectrum = layer(viewer, "spectrum")
    for _ in range(2):
        settle()
        canvas, camera = viewer.screenshot(flash=False)[..., 0], viewer.scene.camera
        for peak in bins:
            world = np.array(spectrum.data_to_world(peak + np.array(shape) // 2))
            y, x = np.rint(
                (world - camera.center[1:]) * camera.zoom + np.array(canvas.shape) / 2
            ).astype(int)
            assert canvas[y - 3 : y + 4, x - 3 : x + 4].max() > 240
        camera.zoom *= 0.7

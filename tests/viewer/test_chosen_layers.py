"""Which of the selected layers are worked on."""

import numpy as np
from napari.components import ViewerModel

from napari_fourier.viewer.working_image import chosen_layers


def test_the_choice_holds_still_when_a_figure_is_selected_with_its_image_and_another():
    viewer = ViewerModel()
    image, other = viewer.add_image(np.ones((8, 8))), viewer.add_image(np.ones((9, 9)))
    notes = {"role": "view", "source": image.unique_id}
    figure = viewer.add_image(np.ones((8, 8)), metadata={"fourier": notes})
    viewer.layers.select_all()
    for before in ([other], [image, figure], []):
        assert chosen_layers(viewer, before) == ([other], [image])

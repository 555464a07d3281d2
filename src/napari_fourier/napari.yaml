name: napari-fourier
display_name: Fourier

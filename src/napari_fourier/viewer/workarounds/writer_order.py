"""napari 0.9 saves with whichever writer it happened to find first, and has no setting for that.

Its own refuses a float result as PNG, and drops the axes and pixel size from a TIFF. So once there
is a result to save, ours goes to the top of the list. The others stay in the Save dialog.
"""

from contextlib import suppress

from npe2 import PluginManager


def put_our_writer_first() -> None:
    with suppress(AttributeError):  # npe2 has no public way, and may change its private one
        writers = PluginManager.instance()._contrib._writers
        writers.sort(key=lambda row: not row[-1].command.startswith("napari-fourier."))

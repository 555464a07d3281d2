import pytest

from napari_fourier.filtering.transforms import choosing


@pytest.fixture
def in_pieces(monkeypatch):
    """Sweep small planes as if they were large: in strips 24 complex or 48 real columns wide."""
    monkeypatch.setattr(choosing, "BLOCK", 100)
    monkeypatch.setattr(choosing, "NARROWEST", 1)


@pytest.fixture(params=["at once", "in pieces"])
def either_way(request):
    if request.param == "in pieces":
        request.getfixturevalue("in_pieces")

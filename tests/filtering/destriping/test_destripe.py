"""Known stripes on known pictures."""

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage, special
from skimage import data

import napari_fourier as nf
from napari_fourier import samples
from napari_fourier.filtering.destriping import find_stripes
from napari_fourier.filtering.filters.stripes import SPARE, stripe_angle, stripe_width

Y, X = np.mgrid[:256, :256]


def normal(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def noisy(picture, seed=1):
    return (20 + 0.8 * picture + 2 * normal(picture.shape, seed)).astype(np.float32)


PHOTO = noisy(data.camera()[::2, ::2])
TISSUE = noisy(data.immunohistochemistry()[:256, :256, 1])
ROWS = 8 * normal((256, 1)).astype(np.float32)


def curtains(degrees, length=40, seed=0):
    """Streaks of unit variance that change over about `length` pixels."""
    field = ndimage.gaussian_filter(normal((400, 400), seed), (length, 1), mode="wrap")
    sin, cos, y, x = special.sindg(degrees), special.cosdg(degrees), Y - 128, X - 128
    field = ndimage.map_coordinates(field, [200 + y * sin - x * cos, 200 + y * cos + x * sin])
    return (field / field.std()).astype(np.float32)


def shadows():
    rng, depth = np.random.default_rng(0), np.zeros(Y.shape)
    for row, start, size in rng.uniform((0, -100, 0.05), (256, 200, 0.5), (40, 3)):
        depth += size * np.exp(-(((Y - row) / 2) ** 2)) * special.expit(X - start)
    return np.exp(-depth)


def destripe(image, *args, **kwargs):
    return nf.apply(image, nf.Destripe(*args, **kwargs))


def left(striped, clean, result=None):
    """The share of the stripes' amplitude that is left."""
    result = destripe(striped) if result is None else result
    return np.nanstd(result - clean) / np.nanstd(striped - clean)


@pytest.mark.parametrize(
    ("striped", "most"),
    [
        pytest.param(PHOTO + ROWS, 0.45, id="row offsets"),
        pytest.param(PHOTO + ROWS / 4, 0.7, id="faint row offsets"),
        pytest.param(PHOTO + ROWS * (1 + curtains(0, seed=3) / 2), 0.5, id="rows that drift"),
        pytest.param(PHOTO + 5 * (Y % 2), 0.4, id="odd and even rows"),
        pytest.param(PHOTO * np.exp(ROWS.T / 80), 0.3, id="column gains"),
        pytest.param(PHOTO * shadows(), 0.5, id="shadows"),
        *(
            pytest.param(PHOTO + 12 * curtains(degrees), 0.55, id=f"curtains at {degrees}")
            for degrees in (90, 97, 30, 135)
        ),
    ],
)
def test_stripes_go(striped, most):
    assert left(striped, PHOTO) < most


def test_the_steps_of_rounding_are_no_stripes_but_gains_on_few_counts_are():
    shading = np.rint(0.6 * Y).astype(np.uint8)
    np.testing.assert_array_equal(destripe(shading), shading)
    gains = np.exp(ROWS / 40)
    counts = np.random.default_rng(0).poisson(1.5 * gains, Y.shape)
    assert destripe(counts).mean(axis=1).std() < 0.3 * counts.mean(axis=1).std()


def test_gains_go_on_a_camera_s_offset():
    assert left(2000 + PHOTO * np.exp(ROWS.T / 80), 2000 + PHOTO) < 0.35


def test_stripes_on_nothing_go_entirely():
    assert np.ptp(destripe(np.full(Y.shape, 100.0) + ROWS)) < 0.05


def test_a_region_of_strong_curtains_does_not_spoil_the_rest():
    stripes = curtains(90) * np.where(X < 100, 30, 0.5)
    error = destripe(TISSUE + stripes) - TISSUE
    assert error[:, :100].std() < 0.4 * 30
    assert error[:, 150:].std() < 0.1 * 30


def test_edges_along_the_stripes_keep_their_height():
    layers = TISSUE / 4 + np.repeat([0, 100, 30, 150], 64)[:, None]
    profile = destripe(layers + ROWS).mean(axis=1)
    for edge, height in ((64, 100), (128, -70), (192, 120)):
        step = profile[edge : edge + 3].mean() - profile[edge - 3 : edge].mean()
        assert step == pytest.approx(height, rel=0.15)


def test_a_pole_along_the_stripes_stays():
    pole = 100 * ((abs(X - 60) < 2) & (Y > 130))
    result = destripe(TISSUE + pole + ROWS.T)
    assert np.mean((result - TISSUE)[pole > 0]) > 85


UNSTRIPED = {
    "photograph": lambda: data.camera(),
    "bricks": lambda: data.brick(),
    "noisy bricks": lambda: noisy(data.brick()),
    "page": lambda: noisy(data.page()),
    "handwriting": lambda: data.text(),
    "enlarged": lambda: data.moon(),
    "tissue": lambda: TISSUE,
    "layers": lambda: TISSUE / 4 + np.repeat([0, 100, 30, 150], 64)[:, None],
    "tilted lattice": lambda: samples.lattice()[0][0],
    "upright lattice": lambda: noisy(100 * np.exp(np.cos(0.7 * X) + np.cos(0.7 * Y) - 2)),
    "grid": lambda: noisy(80.0 * ((X % 40 == 9) | (Y % 40 == 9))),
    "test pattern": lambda: samples.test_pattern()[0][0],
    "slanted ripple": lambda: PHOTO + 20 * np.cos(0.4 * X + 0.9 * Y),
    "drawn line": lambda: 1.0 * (Y == 100),
    "photon counts": lambda: np.random.default_rng(0).poisson(PHOTO / 200),
    "ramp": lambda: 1.0 * Y,
    "flat": lambda: np.zeros((64, 64)),
}


@pytest.mark.parametrize("name", UNSTRIPED)
def test_a_picture_with_no_stripes_comes_back_exactly(name):
    picture = UNSTRIPED[name]()
    np.testing.assert_array_equal(destripe(picture), picture)
    assert find_stripes(nf.Plane.of(picture)) == []


@pytest.mark.parametrize("among_stripes", [False, True])
@pytest.mark.parametrize(
    ("fault", "most"),
    [
        pytest.param(lambda line: line + 30, 7, id="offset"),
        pytest.param(lambda line: 255 * (line / 255) ** 2, 9, id="bent"),
        pytest.param(lambda line: 0 * line, 10, id="dead"),
        pytest.param(lambda line: 60 + 30 * normal(line.shape), 12, id="noise"),
    ],
)
def test_faulty_lines_are_mended(fault, most, among_stripes):
    image, columns = TISSUE + among_stripes * ROWS.T / 2, [70, 200]
    image[:, columns] = fault(image[:, columns])
    result = destripe(image)
    assert np.sqrt(np.mean((result - TISSUE)[:, columns] ** 2)) < most
    assert {found.angle for found in find_stripes(nf.Plane.of(image))} == {90}
    if not among_stripes:
        np.testing.assert_array_equal(np.delete(result, columns, 1), np.delete(TISSUE, columns, 1))


@pytest.mark.parametrize("degrees", [0, 0.6, 7, 44.8, 63.3, 90, 120, 179])
def test_the_angle_is_found(degrees):
    (found,) = find_stripes(nf.Plane.of(PHOTO + 8 * curtains(degrees, length=80)))
    assert abs((found.angle - degrees + 90) % 180 - 90) < (0.25 if degrees % 90 else 1e-9)


def test_scan_lines_win_over_a_picture_of_slanted_lines():
    rings = 100 + 30 * curtains(116, length=200) + 2 * normal(Y.shape)
    assert find_stripes(nf.Plane.of(rings + 2 * ROWS))[0].angle == 0


def test_angles_are_in_real_space():
    striped, spacing = PHOTO + 12 * curtains(45), (1.0, 3**0.5)
    (found,) = find_stripes(nf.Plane(striped, nf.Frame(striped.shape, spacing=spacing)))
    assert found.angle == pytest.approx(30, abs=0.3)
    assert left(striped, PHOTO, nf.apply(striped, nf.Destripe(30), spacing=spacing)) < 0.55


def test_a_given_angle_picks_one_of_two_directions():
    both = TISSUE + ROWS + ROWS.T
    assert left(both, TISSUE + ROWS, destripe(both, 90)) < 0.5
    assert left(both, TISSUE + ROWS.T, destripe(both, 180)) < 0.5
    np.testing.assert_array_equal(destripe(TISSUE + ROWS, 90), TISSUE + ROWS)


def test_streaks_as_short_as_fibres_go_when_asked():
    striped = TISSUE + 20 * curtains(90, length=7)
    assert left(striped, TISSUE, destripe(striped, 90, strength=2)) < 0.8


def test_strength():
    striped = PHOTO + 12 * curtains(90)
    none, half, usual, double = (striped - destripe(striped, strength=s) for s in (0, 0.5, 1, 2))
    assert not none.any()
    np.testing.assert_allclose(half, usual / 2, atol=1e-3)
    assert double.std() > 1.02 * usual.std()
    with pytest.raises(ValueError, match="strength is 3"):
        nf.Destripe(strength=3)


@pytest.mark.parametrize(
    "holes",
    [normal(Y.shape, 5) > 0.5, np.hypot(Y - 100, X - 150) < 60, Y % 50 == 3, Y > 128],
    ids=["scattered", "disc", "rows", "half"],
)
def test_holes_stay_and_do_no_harm(holes):
    striped = np.where(holes, np.nan, TISSUE + ROWS)
    result = destripe(striped)
    np.testing.assert_array_equal(np.isnan(result), holes)
    assert left(striped, TISSUE, result) < 1.3 * left(TISSUE + ROWS, TISSUE)


def test_no_stripes_are_drawn_on_saturated_areas_or_padding():
    blown, padding = np.hypot(Y - 100, X - 150) < 50, X < 40
    clean = np.where(blown, 255, PHOTO) * ~padding
    striped = np.where(blown | padding, clean, PHOTO + 2 * ROWS).clip(max=255)
    result = destripe(striped)
    np.testing.assert_array_equal(result[padding], 0)
    np.testing.assert_array_equal(result[ndimage.binary_erosion(blown, iterations=3)], 255)
    assert left(striped, clean, result) < 0.35


@pytest.mark.parametrize(("scale", "offset"), [(1e-20, 0), (1e12, 0), (1, 1e12), (-1, 0)])
def test_units_do_not_matter(scale, offset):
    striped = (PHOTO + ROWS).astype(float)
    result = (destripe(scale * striped + offset) - offset) / scale
    assert np.std(result - destripe(striped)) < 0.2


def test_hot_pixels_stay_and_do_no_harm():
    hot = np.where(normal(Y.shape, 5) > 3.3, 60000, PHOTO)
    assert left(hot + ROWS, hot) < 1.1 * left(PHOTO + ROWS, PHOTO)


@pytest.mark.parametrize("shape", [(17, 200), (33, 47), (131, 101), (250, 61)])
def test_odd_sizes(shape):
    clean = TISSUE[: shape[0], : shape[1]]
    assert left(clean + 2 * ROWS[: shape[0]], clean) < 0.6


@pytest.mark.parametrize("shape", [(1, 1), (2, 200), (200, 15)])
def test_a_sliver_cannot_be_judged_and_is_left(shape):
    sliver = (TISSUE + ROWS)[: shape[0], : shape[1]]
    np.testing.assert_array_equal(destripe(sliver, 0), sliver)


@pytest.mark.slow
def test_any_small_plane_gives_finite_pixels():
    rng = np.random.default_rng(0)
    for _ in range(60):
        height, width = rng.integers(16, 70, 2)
        image = rng.normal(0, rng.choice([0, 1]), (height, width)) + rng.normal(0, 5, width)
        image = image.round().clip(*rng.choice([(-99, 99), (0, 4)]))
        holes = rng.random(image.shape) < rng.choice([0, 0.3, 0.95])
        step = nf.Destripe(rng.choice([None, 90, rng.uniform(0, 180)]), rng.uniform(0.5, 2))
        result = nf.apply(np.where(holes, np.nan, image), step)
        assert np.abs(result[~holes]).max() <= 3 * np.abs(image).max()


@pytest.mark.slow
def test_broad_stripes_are_found_on_a_large_noisy_plane():
    clean = 100 + 10 * normal((1024, 1500))
    stripes = ndimage.gaussian_filter1d(normal(1500, 1), 8)
    assert left(clean + 3 * stripes / stripes.std(), clean) < 0.5


def test_each_plane_is_its_own_whether_in_colour_lazy_or_in_a_recipe():
    planes = np.stack([PHOTO + ROWS, PHOTO, TISSUE + 10 * curtains(97)])
    alone = np.stack([destripe(plane) for plane in planes])
    np.testing.assert_allclose(
        destripe(planes.transpose(1, 2, 0)).transpose(2, 0, 1), alone, 0, 0.01
    )
    recipe = nf.Recipe.from_json(nf.Recipe([nf.Destripe()]).to_json())
    lazy = nf.apply(da.from_array(planes, (1, 100, 256)), recipe)
    np.testing.assert_allclose(lazy.compute(), alone, atol=0.01)


def test_a_stack_does_not_flicker():
    stripes = 12 * curtains(97)
    scenes = np.stack([noisy(data.camera()[t::2, ::2][:256], seed=t) for t in (0, 1, 0, 1)])
    errors = destripe(scenes + stripes) - scenes
    assert np.sqrt(np.mean(np.diff(errors, axis=0) ** 2)) < 0.15 * 12


def test_it_reports_what_it_removed_and_how_far_it_is():
    reports, shares = [], []
    for image in (PHOTO, PHOTO + ROWS):
        frame = nf.Frame(image.shape)
        nf.Destripe().run(nf.Plane(image, frame, progress=shares.append, report=reports.append))
    nothing, removed = reports
    assert str(nothing) == "No stripes were found."
    assert str(removed).startswith("Removed stripes at 0° with an amplitude of ")
    assert removed.amplitude == pytest.approx(ROWS.std(), rel=0.15)
    assert len(shares) > 3
    assert shares == sorted(shares)


@pytest.mark.parametrize("degrees", [15, 100, 152.5])
def test_the_linear_filter_s_angle_also_follows_a_ripple(degrees):
    ripple = 15 * np.cos(0.9 * (Y * special.cosdg(degrees) + X * special.sindg(degrees)))
    assert stripe_angle(nf.Plane.of(PHOTO + ripple)) == pytest.approx(degrees, abs=0.5)


@pytest.mark.parametrize("length", [20, 60])
def test_the_linear_filter_s_width_is_near_the_best(length):
    striped = TISSUE + 12 * curtains(90, length)

    def error(width):
        return np.std(nf.apply(striped, nf.Stripes(90, width, SPARE)) - TISSUE)

    best = min(map(error, np.geomspace(0.001, 0.2, 20)))
    assert error(stripe_width(nf.Plane.of(striped))) < 1.05 * best


def test_the_width_is_in_the_frame_s_units():
    striped = TISSUE + 12 * curtains(90)
    widths = [
        stripe_width(nf.Plane(striped, nf.Frame(striped.shape, spacing=spacing)))
        for spacing in (None, (0.5, 2.0), "bins")
    ]
    assert widths == pytest.approx([widths[0], 2 * widths[0], 512 * widths[0]])

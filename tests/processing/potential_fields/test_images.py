"""Georeferencing and speckle filters."""

import numpy as np
import pytest
from PIL import Image

from processing import InputError
from processing.potential_fields import Georeference, despeckle, read_map

# The Radarsat scene of Sudbury, from Jiao (2001).
CONTROL = """\
northing_m,easting_m,pixel,image_line
5181431,522521,12702.4,4372.1
5139201,498411,10920.6,10186.9
5193801,459181,4652.2,4584.4
5159451,463581,6124.7,8662.7
5204681,520901,11875.7,1588.6
5179941,514851,11804.4,4772.6
5196561,535546,13878.3,2185.0
5202001,529801,13035.1,1672.1
5146001,434001,2878.9,11105.0
5139571,432825,2916.3,11920.0
5137946,455001,5660.9,11517.9
5131431,457226,6108.8,12255.2
5148746,472976,7560.9,9712.6
5142726,494141,10303.0,9873.5
5130291,483451,9337.9,11681.1
5128176,471386,7924.3,12267.8
5201951,461421,4703.0,3531.0
5206381,452926,3548.0,3223.9
5218551,448446,2669.0,1855.4
5229270,450100,2578.0,504.0
5189776,504436,10279.3,3854.3
"""
ADAPTIVE = ["lee", "kuan", "frost", "enhanced-frost"]


def test_the_radar_control_points_fit_as_published(tmp_path, shotpoint):
    (points := tmp_path / "points.csv").write_text(CONTROL)
    result = shotpoint("fields", "backdrop", points, "--json").json
    assert result["points"] == 21
    assert [result["rms_across_pixels"], result["rms_down_pixels"]] == pytest.approx(
        [2.97, 2.75], abs=0.01
    )
    assert result["pixel_m"] == pytest.approx(8.0, abs=0.01)


def test_a_turned_image_lands_where_its_control_points_say(tmp_path, shotpoint):
    def ground(pixel, line):
        return 5e5 + 8 * pixel + 3 * line, 5e6 + 3 * pixel - 8 * line

    line, pixel = np.indices((40, 60)) + 0.5
    east, north = ground(pixel, line)
    Image.fromarray((east - 5e5 + 2 * (north - 5e6)).astype("f4")).save(tmp_path / "scene.tif")
    corners = ((0, 0), (60, 0), (0, 40), (50, 30))
    rows = [",".join(map(str, (*ground(*corner), *corner))) for corner in corners]
    (tmp_path / "tie.csv").write_text("\n".join(["Easting,Northing,Column,Row", *rows]))
    files = (tmp_path / name for name in ("tie.csv", "scene.tif"))
    assert shotpoint("fields", "backdrop", *files, "--out", tmp_path / "scene.nc").status == 0
    found = read_map(tmp_path / "scene.nc")
    east, north = found.nodes()
    assert np.nanmax(np.abs(found.values - (east - 5e5 + 2 * (north - 5e6)))) < 1e-3
    assert np.sum(~found.blank) == pytest.approx(39 * 59, rel=0.02)


def test_points_in_a_line_are_refused():
    with pytest.raises(InputError, match="not in a line"):
        Georeference.fit([(0, 0), (1, 1), (2, 2)], [(0, 0), (1, 0), (0, 1)])


def test_a_dummy_among_the_points_is_refused(tmp_path):
    rows = "easting_m,northing_m,pixel,image_line\n0,0,0,0\n9,0,1,0\n0,9,0,1\n9,9,-1e308,1\n"
    (tmp_path / "control.csv").write_text(rows)
    with pytest.raises(InputError, match="line 5: pixel"):
        Georeference.read(tmp_path / "control.csv")


@pytest.mark.parametrize("method", ADAPTIVE)
def test_speckle_goes_while_levels_edges_and_targets_stay(method):
    scene = np.where(np.arange(120) < 60, 10.0, 100.0) * np.ones((120, 1))
    image = scene * np.random.default_rng(1).gamma(4, 1 / 4, scene.shape)
    image[20, 20], image[100:, :10] = 3000, np.nan
    found, blurred = despeckle(image, method=method), despeckle(image, method="mean")
    flat, beside_edge = np.s_[:, 70:], np.s_[:, 57:60]
    assert found[flat].mean() == pytest.approx(image[flat].mean(), rel=0.01)
    assert found[flat].std() < image[flat].std() / 3
    assert found[beside_edge].mean() - 10 < (blurred[beside_edge].mean() - 10) / 2
    assert found[20, 20] > 2000
    np.testing.assert_array_equal(np.isnan(found), np.isnan(image))


def test_each_filter_follows_its_formula_in_one_window():
    window = np.array([[2.0, 5, 3], [4, 12, 1], [6, 2, 4]])
    mean, local, speckle = window.mean(), window.std() / window.mean(), 0.5
    distance = np.hypot(*np.indices((3, 3)) - 1)
    lopes = (local - speckle) / (np.sqrt(1 + 2 / 4) - local)
    expected = {
        "mean": mean,
        "lee": mean + (12 - mean) * (1 - speckle**2 / local**2),
        "kuan": mean + (12 - mean) * (1 - speckle**2 / local**2) / (1 + speckle**2),
        "frost": np.average(window, weights=np.exp(-1.5 * local**2 * distance)),
        "enhanced-frost": np.average(window, weights=np.exp(-1.5 * lopes * distance)),
    }
    found = {
        name: despeckle(window, method=name, window=3, looks=4, damping=1.5)[1, 1]
        for name in expected
    }
    assert found == pytest.approx(expected)

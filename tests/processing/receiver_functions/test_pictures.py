"""The viewer under a user's hands, and the commands that draw."""

import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent, MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from processing.earth import GridModel
from processing.formats.model_nc import write_model
from processing.formats.tables import read_table
from processing.plotting.volume_viewer import VolumeViewer
from processing.plotting.volumes import Volume
from processing.receiver_functions import Ray, read_functions
from processing.receiver_functions.results import write_functions

AXES = (np.linspace(0, 40e3, 21), np.linspace(0, 20e3, 11), np.linspace(0, 10e3, 6))


def speed(x, y, z):
    return 4000 + 0.01 * x + 0.05 * y + 0.2 * z


@pytest.fixture
def viewer(tmp_path):
    velocity = speed(*np.meshgrid(*AXES, indexing="ij"))
    write_model(tmp_path / "model.nc", GridModel(AXES, velocity, np.ones(velocity.shape)))
    figure = Figure()
    FigureCanvasAgg(figure).draw_idle = lambda: None
    return VolumeViewer(figure, Volume.read(tmp_path / "model.nc"))


def shown(axes):
    return 1000 * axes.collections[0].get_array()


def click(axes, x, y):
    axes.apply_aspect()
    MouseEvent(
        "button_press_event", axes.figure.canvas, *axes.transData.transform((x, y)), 1
    )._process()


def test_the_viewer_cuts_a_tomogram_where_it_is_asked_to(viewer):
    click(viewer.map, 10, 5)
    viewer.sliders["azimuth"].set_val(45)
    ends = shown(viewer.section)[0, [0, -1]].tolist()
    assert ends == pytest.approx([speed(5e3, 0, 0), speed(25e3, 20e3, 0)], abs=5)
    click(viewer.section, 3, 7)
    assert shown(viewer.map)[0, 0] == pytest.approx(speed(0, 0, 7e3), abs=15)
    for key in ("down", "down", "left"):
        KeyEvent("key_press_event", viewer.figure.canvas, key)._process()
    assert (viewer.z, viewer.azimuth) == (10e3, 40)


@pytest.mark.parametrize("azimuth", [0, 90, 180, 217, 360])
def test_a_section_through_a_corner_stays_inside(viewer, azimuth):
    ends = viewer.volume.track(np.array([-5e3, 20e3]), azimuth)
    assert np.isfinite(viewer.volume.grid.section(ends).velocity).all()


def test_view_takes_a_section_too_and_explains_itself(tmp_path, shotpoint):
    path, picture = tmp_path / "model.nc", tmp_path / "view.png"
    write_model(path, GridModel(AXES[::2], speed(AXES[0][:, np.newaxis], 0, AXES[2])))
    assert shotpoint("rf", "view", path, "--out", picture, "--json").json["fields"] == ["velocity"]
    assert (
        "choose velocity" in shotpoint("rf", "view", path, "--field", "x", "--out", picture).stderr
    )
    assert "not a netCDF" in shotpoint("rf", "view", picture).stderr
    assert "rf ccp" in shotpoint("rf", "moho", path, "--out", tmp_path).stderr


def test_from_receiver_functions_to_a_moho_map(synthetic, tmp_path, shotpoint):
    folder, model = tmp_path / "rf", tmp_path / "model.csv"
    rays = [Ray(synthetic.station, turn, 6e-5) for turn in range(0, 360, 40)]
    write_functions(folder, synthetic.functions(synthetic.crust(), rays))
    model.write_text("Depth (km);Vp (km/s);Vs (km/s)\n0;6,5;3,6\n45;6,5;3,6\n45;8,1;4,6\n")
    for command in ("ccp", "scatter"):
        options = "--model", model, "--max-depth-km", 60, "--cell-km", 30, "--out", tmp_path
        assert shotpoint("rf", command, folder, *options).status == 0
    images = tmp_path / "ccp.nc", tmp_path / "scattering.nc"
    medians = shotpoint("rf", "moho", *images, "--out", tmp_path, "--json").json["median_km"]
    assert medians == pytest.approx(dict.fromkeys(["ccp", "scattering", "average"], 40), abs=1)
    assert read_table(tmp_path / "moho.csv", ["latitude"]).numbers(
        "latitude"
    ).mean() == pytest.approx(45, abs=0.1)
    assert len(shotpoint("rf", "plot", folder, "--out", tmp_path, "--json").json["files"]) == 3
    assert (
        shotpoint("rf", "stack", folder, "--out", tmp_path / "stack", "--bin-deg", 180).status == 0
    )
    assert read_functions([tmp_path / "stack"]).counts.tolist() == [5, 4]

"""No command that takes ``--out`` harms its inputs or a stranger's files, even with ``--force``."""

import re
import shutil
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from PIL import Image

import hil
from firmware_sim import load_profile
from processing import receiver_functions as rf
from processing.earth import GridModel
from processing.formats import write_model, write_picks, write_segy
from processing.formats.manifest import MANIFEST
from processing.formats.tx_in import write_tx
from processing.phases.onsets import traces_of
from processing.picks import Picks
from processing.refraction import predict, read_problem
from tests.acquisition.conftest import SMALL_PLAN
from tests.hil.stepped import SteppedCase
from tests.manual import ROOT, commands
from tests.processing.receiver_functions.conftest import Synthetic
from tests.processing.reflection.shapes import roll_along, traces_at
from tests.processing.refraction.conftest import D_IN, F_IN, R_IN, V_IN

WRITERS = [
    name for name, command in commands().items() if any("--out" in p.opts for p in command.params)
]

# For a command that writes one file: its arguments, that file's ending, and all that it reads.
FILES = {
    "plan new": ("--from valley.toml", ".toml", "valley.toml stations.csv"),
    "plan optimise": ("valley.toml", ".toml", "valley.toml stations.csv"),
    "section": ("records --picks picks.csv", ".png", "records/shot.sgy picks.csv"),
    "view": ("model.nc", ".vtk", "model.nc"),
    "pick": ("records --geometry topography.csv", ".csv", "records/shot.sgy topography.csv"),
    "rays delays": ("picks.csv --above-km-s 0.3 --phases first", ".csv", "picks.csv"),
    "rf view": ("images/ccp.nc", ".png", "images/ccp.nc"),
    "fields grid": ("map.csv --spacing-m 400", ".csv", "map.csv"),
    "fields cross-filter": ("map.csv other.csv", ".csv", "map.csv other.csv"),
    "fields correlate": ("map.csv other.csv", ".csv", "map.csv other.csv"),
    "fields plot": ("map.csv", ".png", "map.csv"),
    "fields backdrop": ("control.csv radar.png", ".png", "control.csv radar.png"),
    "fields filter": ("map.csv --derivative 1", ".csv", "map.csv"),
    "crust rocks means": ("cores.csv", ".csv", "cores.csv"),
    "crust rocks contacts": ("norite ore --table cores.csv", ".csv", "cores.csv"),
    "train results": ("--folder .", ".csv", "attempt/attempt.json attempt/result.json"),
    "recorder accept": ("--model mine.toml", ".html", "mine.toml"),
    "train checklist": ("", ".html", ""),
}
# For one that writes a folder: its arguments, and the folder that holds its inputs.
FOLDERS = {
    "rehearse": ("valley.toml", "."),
    "simulate": ("valley.toml", "."),
    "plan check": ("valley.toml", "."),
    "plan compare": ("valley.toml --vary crews.count=2,3 --runs 1", "."),
    "cut": ("seismograms --shots blasts.csv --stations nodes.csv --sample-rate-hz 50", "."),
    "tomo": ("picks.csv --start-model model.nc --iterations 1", "."),
    "phases": ("wide.sgy --picks breaks.csv", "."),
    "rays trace": ("line", "line"),
    "rays invert": ("line --iterations 1", "line"),
    "rays synth": ("line --shot-km 0 --spacing-km 20", "line"),
    "synth": ("model.nc --max-frequency-hz 40 --to-s 0.05 --offsets-m 10 30 10", "."),
    "rays start": ("line/tx.in --phases 1", "line"),
    "rays fan": ("planes.csv --model layers.csv", "."),
    "rays nmo": ("records/shot.sgy --vrms-km-s 6 --depth-km 0.5", "records"),
    "rf compute": ("seismograms", "seismograms"),
    "rf stack": ("functions", "functions"),
    "rf plot": ("functions", "functions"),
    "rf hk": ("functions", "functions"),
    "rf ccp": ("functions", "functions"),
    "rf scatter": ("functions --cell-km 60 --layer-km 15 --iterations 2", "functions"),
    "rf moho": ("images/ccp.nc", "images"),
    "reflect run": ("flow.toml", "."),
    "reflect example": ("--length-km 0.5", "."),
    "reflect model": ("embayment --frequency-hz 5 --no-multiples", "."),
    "fields spectrum": ("map.csv", "."),
    "crust check": ("line/v.in", "line"),
    "crust gravity": ("line/v.in", "line"),
    "crust geotherm": ("column.csv", "."),
    "crust strength": ("column.csv", "."),
    "recorder upload": ("PORT", "."),
    "recorder example": ("", "."),
    "train replay": ("attempt", "attempt"),
}

BLANK = Image.new("RGB", (4, 4))
TEXTS = {
    "mine.toml": load_profile("texan").text,
    "notes.txt": "The farmer's gate is locked after six.",
    "valley.toml": 'stations_file = "stations.csv"' + SMALL_PLAN.replace("stations = 12", ""),
    "stations.csv": "name,x_m,y_m\nV1,4000,3000\nV2,12000,9000\nV3,20000,15000\n",
    "nodes.csv": "name,x_m,y_m,elevation_m\nONE,4000,0,0\n",
    "blasts.csv": "name,x_m,y_m,elevation_m,time\nshots,0,0,0,2020-01-01T00:00:49Z\n",
    "topography.csv": "x_m,elev_m\n0,0\n2000,5\n",
    "layers.csv": "vp_km_s,base_km,reflection\n6,30,PmP\n",
    "column.csv": "name,thickness_km,vp_km_s\nupper,20,6.1\nlower,18,6.8\nmantle,30,8.1\n",
    "cores.csv": "rock,pressure_mpa,density_kg_m3,vp_km_s\nnorite,40,2810,6.2\nore,40,4150,5.1\n",
    "control.csv": "easting_m,northing_m,pixel,image_line\n0,0,0,31\n310,0,31,31\n0,310,0,0\n",
    "flow.toml": 'shots = "shots.sgy"\nvelocity = { m_s = 5500 }\n',
    "line/v.in": V_IN,
    "line/f.in": F_IN,
    "line/r.in": R_IN,
    "line/d.in": D_IN,
}


def write_inputs(folder):
    """Something small for every command to read. Some bear the names of results."""
    shutil.copytree(ROOT / "tests/acquisition/trainer/sample_attempt", folder / "attempt")
    for name in ("line", "records", "seismograms", "images"):
        (folder / name).mkdir()
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    write_tx(folder / "line/tx.in", predict(read_problem(folder / "line", spacing=8e3)).table())

    def record(shot, heard):
        return traces_at(np.hypot(0.3, 25 * (heard - shot) / 5500), 120)

    shots = list(roll_along(record, stations=24, every=4, reach=20))
    write_segy(folder / "shots.sgy", shots)
    write_segy(folder / "records/shot.sgy", shots[0])
    wide = replace(shots[0], source=40 * shots[0].source, receivers=40 * shots[0].receivers)
    write_segy(folder / "wide.sgy", wide)
    traces = traces_of(wide)
    write_picks(folder / "breaks.csv", replace(traces, time=traces.offsets / 5500, sigma=1e-3))

    x, y = (axis.ravel() for axis in np.meshgrid([0.0, 25, 50], np.arange(2.5, 50, 5)))
    ends = x.astype(str), y.astype(str), np.outer(x, [1, 0, 0]), np.outer(y, [1, 0, 0])
    write_picks(folder / "picks.csv", Picks(*ends, np.abs(x - y) / 800, 1e-3))
    fan = *ends[:2], np.outer(60e3 + 1e3 * x, [1, 0, 0]), np.outer(1e3 * y, [0, 1, 0])
    times = np.hypot(np.linalg.norm(fan[2] - fan[3], axis=1), 60e3) / 6000
    write_picks(folder / "planes.csv", Picks(*fan, times, 0.05, "PmP"))
    axes = np.linspace(0, 50, 11), np.linspace(0, 15, 4)
    write_model(folder / "model.nc", GridModel(axes, 700 + 20 * axes[1]))

    values = np.random.default_rng(0).integers(256, size=(32, 32), dtype=np.uint8)
    Image.fromarray(values).save(folder / "radar.png")
    rows = [f"{100 * i},{100 * j},{value}" for (i, j), value in np.ndenumerate(values)]
    for name in ("map.csv", "other.csv"):
        (folder / name).write_text("\n".join(["x_m,y_m,value", *rows]))

    crust = Synthetic()
    crust.write_event(folder / "seismograms")
    rays = [replace(ray, earthquake=replace(ray.earthquake, time=day * 86_400 * 10**9))
            for day, ray in enumerate(crust.fan(4))]  # fmt: skip
    functions = crust.functions(crust.crust(), rays)
    rf.write_functions(folder / "functions", functions)
    rf.stack_ccp(functions).write(folder / "images/ccp.nc")
    return folder


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return write_inputs(tmp_path_factory.mktemp("inputs"))


@pytest.fixture
def force(shotpoint, inputs, tmp_path, monkeypatch):
    """Force a command on a place, in a copy of the inputs."""
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    # What a picture shows does not matter here, and drawing would take most of the time.
    monkeypatch.setattr(PdfPages, "savefig", lambda pages, *_, **__: pages.infodict())
    monkeypatch.setattr(Figure, "savefig", lambda _, file, **__: BLANK.save(file, "png"))
    monkeypatch.setattr(Figure, "draw", lambda *_: None)

    def run(name, arguments, out):
        forcing = ["--force"] * any("--force" in p.opts for p in commands()[name].params)
        with ExitStack() as stack:
            if arguments == "PORT":
                case = stack.enter_context(SteppedCase(port="tcp"))
                monkeypatch.setattr(hil, "SerialLink", case.link_type())
                (arguments,) = case.ports
            return shotpoint(*name.split(), *arguments.split(), "--out", out, *forcing)

    return run


def contents(folder="."):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if path.name != MANIFEST}


def test_no_command_is_forgotten():
    assert sorted(FILES | FOLDERS) == sorted(WRITERS)


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_never_written_over_an_input(name, force):
    arguments, ending, sources = FILES[name]
    for source in map(Path, sources.split()):
        if not (out := source.with_suffix(ending)).exists():
            out.hardlink_to(source)
        before = contents()
        assert f"{out}: this is also an input" in force(name, arguments, out).stderr
        assert contents() == before


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_is_written_around_inputs_and_strangers(name, force):
    arguments, home = FOLDERS[name]
    before = contents()
    at_home = force(name, arguments, home)
    assert before.items() <= contents().items()
    if at_home.status == 2:
        assert re.search("also an input|did not write this", at_home.stderr)
        home = "result"
        assert force(name, arguments, home).status < 2

    written = [path.relative_to(home) for path in contents().keys() - before.keys()]
    assert written
    for path in (Path("theirs", path) for path in written):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("My own work, under a name that Shotpoint uses too.")
    theirs = contents("theirs")
    assert force(name, arguments, "theirs").status != 0
    assert contents("theirs") == theirs


@pytest.mark.parametrize(
    "words",
    [("section", "records", "records/section.png"), ("rf hk", "functions", "functions")],
)
def test_a_result_that_lies_among_the_inputs_is_not_taken_for_one(words, force):
    assert [force(*words).status, force(*words).status] == [0, 0]

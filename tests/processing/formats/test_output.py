"""Whatever goes wrong while a result is written, the earlier one is still there."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import obspy
import pytest
import segyio

from processing import InputError
from processing.earth import GridModel
from processing.formats import read_gathers, write_mseed, write_picks, write_segy
from processing.formats.convert import convert_gathers
from processing.formats.inputs import watching_inputs
from processing.formats.manifest import MANIFEST
from processing.formats.model_nc import read_model, write_model
from processing.formats.output import result_file, result_folder
from processing.gather import Gather
from processing.picks import Picks

X = np.outer([1, 2, 3], [500, 0, 0])
GATHER = Gather(np.random.default_rng(0).normal(size=(3, 5000)), 100, [0, 0, 0], X, shot_time=0)
PICKS = Picks(["1"] * 3, list("abc"), [0, 0, 0], X, [0.2, 0.4, 0.6])
MODEL = GridModel((np.arange(30.0), np.arange(20.0)), np.full((30, 20), 2000.0))
ENTRIES = ["model", "plots", "log"]


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


def write(folder, text):
    (folder / "plots").mkdir()
    for name in ("model", "plots/one", "log"):
        (folder / name).write_text(text)


@pytest.fixture
def earlier(tmp_path):
    with result_folder(tmp_path, ENTRIES) as draft:
        write(draft, "old")
    return contents(tmp_path)


@contextmanager
def room_for(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_an_earlier_result_needs_force(typed):
    path = typed("old")
    with pytest.raises(InputError, match="--force"), result_file(path):
        pytest.fail("the work must not start")
    with result_file(path, force=True) as draft:
        draft.write_text("new")
        assert path.read_text() == "old"
    assert contents(path.parent) == {path.name: b"new"}


def test_text_is_not_written_under_a_workbooks_name(tmp_path):
    with pytest.raises(InputError, match=r"a.XLSX.*\.csv"), result_file(tmp_path / "a.XLSX"):
        pytest.fail("the work must not start")
    assert contents(tmp_path) == {}


def test_a_result_that_appears_during_the_work_needs_force_too(tmp_path):
    with pytest.raises(InputError, match="--force"), result_file(tmp_path / "a") as draft:
        draft.write_text("mine")
        (tmp_path / "a").write_text("theirs")
    assert contents(tmp_path) == {"a": b"theirs"}


def test_force_clears_the_whole_earlier_result_and_nothing_else(tmp_path, earlier):
    with result_folder(tmp_path, ["model", "plots"], force=True) as draft:
        (draft / "model").write_text("new")
    assert contents(tmp_path) == {"model": b"new", "log": b"old", MANIFEST: ANY}


@pytest.mark.parametrize("name", ["model", "new/deeper/result.csv"])
def test_interrupted_work_leaves_all_as_it_was(tmp_path, earlier, name):
    with pytest.raises(KeyboardInterrupt), result_file(tmp_path / name, force=True) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("done", [False, True])
@pytest.mark.parametrize("step", range(8))
def test_ctrl_c_at_any_step_of_the_exchange_undoes_it(tmp_path, earlier, monkeypatch, step, done):
    rename, steps = Path.rename, iter(range(100))

    def interrupted(source, destination):
        now = next(steps) == step
        if done or not now:
            rename(source, destination)
        if now:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt), result_folder(tmp_path, ENTRIES, True) as draft:
        write(draft, "new")
    assert contents(tmp_path) == earlier


def test_a_result_that_cannot_be_put_back_is_not_deleted(tmp_path, earlier, monkeypatch):
    rename = Path.rename

    def one_way(source, destination):
        if destination.parent == tmp_path:
            raise OSError(errno.EIO, "Input/output error")
        rename(source, destination)

    monkeypatch.setattr(Path, "rename", one_way)
    with pytest.raises(OSError, match="Input"), result_folder(tmp_path, ENTRIES, True) as draft:
        write(draft, "new")
    (aside,) = tmp_path.iterdir()
    assert contents(aside) | {MANIFEST: ANY} == earlier


def test_a_disk_that_admits_late_that_it_is_full(tmp_path, earlier, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="space"), result_folder(tmp_path, ENTRIES, True) as draft:
        write(draft, "new")
    assert contents(tmp_path) == earlier


def model_file(path):
    with result_file(path, force=True) as draft:
        write_model(draft, MODEL)


@pytest.mark.parametrize("suffix", [".sgy", ".su", ".mseed", ".sac", ".csv", ".sgt", ".nc"])
def test_a_full_disk_names_the_file_and_spares_the_earlier_one(tmp_path, suffix):
    path = tmp_path / f"result{suffix}"
    writer = {".sgt": lambda path: write_picks(path, PICKS), ".nc": model_file}.get(
        suffix, lambda path: convert_gathers([GATHER.select([0])], path, force=True)
    )
    writer(path)
    before = contents(tmp_path)
    with pytest.raises(OSError, match="too large") as failure, room_for(path.stat().st_size // 2):
        writer(path)
    assert failure.value.filename == str(path)
    assert contents(tmp_path) == before


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(tmp_path, monkeypatch):
    def read_only(*_, **__):  # Permissions would not stop an administrator.
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "mkdir", read_only)
    with pytest.raises(InputError, match=r"here \(Read-only"), result_file(tmp_path / "a"):
        pytest.fail("the work must not start")


@pytest.mark.parametrize("name", ["model", "plots/../model", "plots/one"])
def test_an_input_is_not_replaced_even_by_force(tmp_path, earlier, name):
    refused = pytest.raises(InputError, match="an input")
    with refused, watching_inputs([tmp_path / name]), result_folder(tmp_path, ENTRIES, True):
        pytest.fail("the work must not start")
    assert contents(tmp_path) == earlier


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_replaced_by_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe;"), result_file(tmp_path / "pipe", force=True):
        pytest.fail("the work must not start")


def test_a_file_can_be_rewritten_from_its_own_gathers(tmp_path):
    write_segy(path := tmp_path / "line.sgy", GATHER)
    write_segy(path, (gather.select([0, 2]) for gather in read_gathers(path)))
    np.testing.assert_array_equal(next(read_gathers(path)).data, GATHER.data[::2])


@pytest.mark.filterwarnings("ignore:.*no receiver positions")
def test_spaces_accents_and_wildcards_in_a_path(tmp_path):
    folder = tmp_path / "Fontaines salées [100%20] 地震"
    write_segy(folder / "tir nº 1.sgy", GATHER)
    with segyio.open(folder / "tir nº 1.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], GATHER.data)
    write_mseed(folder / "é.mseed", GATHER)
    convert_gathers(read_gathers(folder / "é.mseed"), folder / "è.mseed", crs="EPSG:32617")
    with (folder / "è.xml").open("rb") as file:
        assert len(obspy.read_inventory(file)[0]) == 3
    model_file(folder / "modèle 1.nc")
    np.testing.assert_array_equal(read_model(folder / "modèle 1.nc").velocity, MODEL.velocity)

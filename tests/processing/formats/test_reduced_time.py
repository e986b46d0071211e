"""Records stored in reduced time: restored when the user says so, and noticed when not."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from processing import InputError, InputWarning
from processing.formats import convert_gathers, read_gathers, read_picks, write_segy
from processing.gather import Gather
from processing.picking import pick_first_breaks

pytestmark = pytest.mark.filterwarnings(
    "error::processing.InputWarning",
    "ignore:.*is louder and earlier",  # as a burst is, where there is no wave
)


def first_arrivals(offsets, sediment=0.5):
    """Pg at 6.1 km/s, then Pn from beneath 35 km of crust."""
    return sediment + np.minimum(offsets / 6100, 7.55 + offsets / 8100)


def crustal_shot(reduction=np.inf, start=-2.0, seconds=12, length=200e3, count=40, **more):
    """P and a stronger S in band-limited noise, with a burst on every eighth trace."""
    random = np.random.default_rng(more.get("seed", 0))
    offsets = np.linspace(length / count, length, count).round()
    times = start + np.arange(round(100 * seconds)) / 100
    band = signal.butter(2, [4, 12], "bandpass", fs=100, output="sos")
    data = signal.sosfilt(band, random.normal(size=(count, len(times))))
    for trace in data[::8]:
        trace[random.integers(len(times)) :][:50] *= 20
    onsets = first_arrivals(offsets, more.get("sediment", 0.5))
    for size, arrivals in ((1, onsets), (2, 1.75 * onsets)):
        since = (times - (arrivals - offsets / reduction)[:, None]).clip(0)
        data += size * more.get("amplitude", 15) * np.sin(40 * since) * np.exp(-3 * since)
    return Gather(data + 300, 100, [0, 0, 0], np.outer(offsets, [1, 0, 0]), start=start)


@pytest.fixture
def stored(tmp_path):
    def store(gather, name="stored.sgy"):
        write_segy(tmp_path / name, gather)
        return tmp_path / name

    return store


@pytest.mark.parametrize(("reduction", "start"), [(6000, -4.0), (8000, 0.0)])
def test_picks_come_in_true_time_before_and_after_conversion(stored, reduction, start):
    (gather,) = read_gathers(stored(crustal_shot(reduction, start)), reduced=reduction)
    assert gather.recorded[:, 0] == pytest.approx(start + gather.offsets / reduction, abs=0.0051)
    (converted,) = read_gathers(stored(gather, "true.sgy"))
    for picks in map(pick_first_breaks, (gather, converted.select(np.arange(2, 40)))):
        assert len(picks) >= 35
        # In true time too, the picker rounds the corner where Pn overtakes Pg by up to 0.09 s.
        bounds = np.where(np.abs(picks.offsets - 186e3) < 30e3, 0.1, 0.03)
        assert (np.abs(picks.time - first_arrivals(picks.offsets)) < bounds).all()


def test_a_reduced_fan_is_flattened_in_true_time(stored, shotpoint, tmp_path):
    offsets, times = np.array([[60e3], [70e3], [80e3]]), np.arange(1000) / 100
    reflection = np.hypot(offsets, 60e3) / 6000
    pulses = np.exp(-(((times - reflection + offsets / 8000) / 0.05) ** 2))
    path = stored(Gather(pulses, 100, [0, 0, 0], offsets * [1, 0, 0]))
    options = "--vrms-km-s", 6, "--depth-km", 30, "--reduced-km-s", 8
    assert shotpoint("rays", "nmo", path, *options, "--out", tmp_path / "out").status == 0
    (flat,) = read_gathers(tmp_path / "out/flattened.sgy")
    assert flat.times[flat.data.argmax(axis=1)] == pytest.approx(10, abs=0.01)


def test_a_shift_by_part_of_a_sample_is_exact(stored):
    offsets, times = np.array([[1234.0], [5678.0], [9012.0]]), np.arange(400) / 100
    pulses = np.exp(-(((times - 2 + offsets / 7000) / 0.05) ** 2))
    path = stored(Gather(pulses, 100, [0, 0, 0], offsets * [1, 0, 0]))
    (gather,) = read_gathers(path, reduced=7000, start=1.0)
    assert np.abs(gather.data - np.exp(-(((gather.times - 3) / 0.05) ** 2))).max() < 1e-3


def test_the_headers_offsets_are_used_unless_the_positions_belie_them(segy):
    def first_samples(stated):
        traces = [{37: ("i", x), 81: ("i", x0)} for x, x0 in zip(stated, (0, 8000), strict=True)]
        return next(read_gathers(segy(traces), reduced=8000)).recorded[:, 0]

    assert first_samples([0, -8080]) == pytest.approx([0, 1.01])
    with pytest.warns(InputWarning, match="differ from the positions' by up to 7,992 m"):
        assert first_samples([0, 8]) == pytest.approx([0, 1])


def test_times_that_are_true_already_are_not_shifted_again(stored, segy):
    (gather,) = read_gathers(stored(crustal_shot(8000)), reduced=8000)
    with pytest.warns(InputWarning, match="restored already"):
        (again,) = read_gathers(stored(gather), reduced=8000)
    np.testing.assert_array_equal(again.data, gather.data)
    staggered = segy([{81: ("i", 8 * delay), 109: ("h", delay)} for delay in (100, 900)])
    with pytest.warns(InputWarning, match="each trace's true start"):
        assert next(read_gathers(staggered, reduced=8000)).start == 0.1


def test_a_restored_gather_s_geometry_changes_nothing(stored, tmp_path):
    path = stored(crustal_shot(8000))
    (gather,) = read_gathers(path, reduced=8000)
    convert_gathers([gather], tmp_path / "geometry.csv")
    assert (
        next(read_gathers(path, reduced=8000, geometry=tmp_path / "geometry.csv")).start
        == gather.start
    )


def test_a_format_that_cannot_mark_padding_says_so(stored, tmp_path):
    with pytest.warns(InputWarning, match="cannot mark the padding"):
        convert_gathers(read_gathers(stored(crustal_shot(8000)), reduced=8000), tmp_path / "a.su")


@pytest.mark.parametrize("velocity", [0, -8000, 8, 8e6, np.nan])
def test_a_velocity_in_another_unit_is_refused(segy, velocity):
    with pytest.raises(InputError, match="usually 6 to 8"):
        read_gathers(segy([{}]), reduced=velocity)


def test_without_offsets_nothing_can_be_restored(segy):
    with pytest.raises(InputError, match="--geometry"):
        list(read_gathers(segy([{}, {}]), reduced=8000))


@pytest.mark.parametrize(
    ("shot", "sign"),
    [
        ({"reduction": 8000}, "waves reach"),
        ({"reduction": 6000, "start": 0.0, "length": 100e3}, "waves reach"),
        ({"reduction": 7000, "length": 20e3, "sediment": 3.0}, "over 12 km/s"),
        ({"reduction": 8000, "amplitude": 0}, "before waves could reach"),
    ],
)
def test_reduced_times_are_noticed(stored, shot, sign):
    with pytest.warns(InputWarning, match=f"look reduced: .*{sign}.*--reduced-km-s"):
        list(read_gathers(stored(crustal_shot(**shot))))


@pytest.mark.parametrize("amplitude", [0, 2, 50])
@pytest.mark.parametrize(("count", "length"), [(9, 200e3), (24, 20e3), (80, 200e3)])
def test_true_times_and_mere_noise_raise_no_doubt(stored, amplitude, count, length):
    for seed in range(3):
        shot = crustal_shot(seconds=45, length=length, count=count, amplitude=amplitude, seed=seed)
        assert next(read_gathers(stored(shot))).padding is None


def test_a_fan_s_level_arrivals_raise_no_doubt(stored):
    bearings = np.linspace(0, 1, 40)
    arc = np.column_stack([np.sin(bearings), np.cos(bearings), 0 * bearings])
    fan = replace(crustal_shot(6100, length=120e3), start=18.0)
    fan = replace(fan, receivers=arc * np.linspace(119e3, 121e3, 40)[:, None])
    assert next(read_gathers(stored(fan))).start == 18


def test_an_ocean_bottom_section_agrees_with_its_analyst(field_data, shotpoint, tmp_path):
    folder = field_data / "wideangle_goc_obs30"
    assert "look reduced" in shotpoint("info", folder).stderr
    converted = shotpoint("convert", folder, tmp_path / "true.sgy", "--reduced-km-s", 7)
    picked = shotpoint("pick", tmp_path / "true.sgy", "--out", tmp_path / "picks.csv")
    assert "Warning" not in converted.stderr
    assert "reduced" not in picked.stderr
    with (folder / "picks_by_trace.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["phase"] == "Pg"]
    analyst = {int(row["trace"]): float(row["t_shot_s"]) for row in rows}
    picks = read_picks(tmp_path / "picks.csv")
    picks = picks.select(np.isin(picks.trace, list(analyst)))
    errors = picks.time - [analyst[trace] for trace in picks.trace]
    assert -0.09 < np.median(errors) < 0  # The analyst picked the main lobe, not its precursor.
    same_phase = np.abs(errors - np.median(errors)) < 0.05
    assert same_phase.sum() >= 0.85 * len(analyst)
    assert same_phase.mean() > 0.9
    assert (picks.source[0, 2], picks.receiver[0, 2]) == (1130, 0)

"""SAC as other programs write it: FuncLab's receiver functions, and dips in ``cmpinc``."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from obspy.io.sac import SACTrace

from processing.errors import InputError, InputWarning
from processing.receiver_functions import (
    Conventions,
    Settings,
    compute,
    read_functions,
    read_recordings,
)

CASES = Path(__file__).parents[2] / "cases" / "receiver_functions"
NO_DISTANCE = dict.fromkeys(["gcarc", "evla", "evlo"])


@pytest.fixture
def funclab(tmp_path):
    """Copies of FuncLab's radials, with another ending and other headers."""

    def copy(ending=".eqr", **headers):
        for path in (CASES / "rf_cmpinc_zero").iterdir():
            rewritten(path, tmp_path / f"{path.stem}{ending}", **headers)
        return tmp_path

    return copy


def rewritten(path, target, sign=1, **headers):
    trace = SACTrace.read(str(path))
    trace.data = sign * trace.data
    for key, value in headers.items():
        setattr(trace, key, value)
    trace.write(str(target))


def crust(shotpoint, *arguments):
    result = shotpoint("rf", "hk", *arguments, "--bootstrap", 0, "--json").json
    return pytest.approx(result["h_km"], abs=0.7), pytest.approx(result["kappa"], abs=0.02)


def test_funclab_s_radials_give_their_crust(shotpoint):
    assert crust(shotpoint, CASES / "rf_cmpinc_zero") == (38, 1.74)


def test_records_with_dips_give_their_crust(shotpoint, tmp_path):
    outcome = shotpoint("rf", "compute", CASES / "rf_seed_dip", "--out", tmp_path / "rf")
    assert "cmpinc is a dip (4)" in outcome.stderr
    assert "Warning" not in outcome.stderr
    assert crust(shotpoint, tmp_path / "rf") == (36, 1.76)


@pytest.mark.parametrize("out", [".", "rf"])
def test_results_among_the_records_can_be_made_again(shotpoint, tmp_path, out):
    raw = shutil.copytree(CASES / "rf_seed_dip", tmp_path / "raw")
    first, second = (shotpoint("rf", "compute", raw, "--out", raw / out, "--force") for _ in "12")
    assert (second.status, second.stdout) == (0, first.stdout)


def test_a_stack_is_not_counted_with_its_traces_in_silence(funclab, shotpoint):
    folder = funclab()
    shotpoint("rf", "stack", folder, "--out", folder / "stacks")
    with pytest.warns(InputWarning, match="stacks.*count twice"):
        read_functions([folder])


@pytest.mark.parametrize("gauss", [1.0, 5.0, 5.75, 7.5])
@pytest.mark.parametrize("more", [{}, NO_DISTANCE, {"ending": ".sac", "kcmpnm": "BHR"}])
def test_funclab_s_gaussian_is_never_its_slowness(funclab, gauss, more):
    stated = [SACTrace.read(str(p)).user1 for p in sorted((CASES / "rf_cmpinc_zero").iterdir())]
    functions = read_functions([funclab(user0=gauss, **more)])
    assert [6371e3 * ray.slowness for ray in functions.rays] == pytest.approx(stated, rel=1e-5)
    assert functions.gauss == gauss


def test_a_gaussian_alone_is_no_slowness_unless_the_user_says_so(funclab):
    folder = funclab(user0=5.0, user1=None, **NO_DISTANCE)
    with pytest.raises(InputError, match="--slowness-header"):
        read_functions([folder])
    functions = read_functions([folder], conventions=Conventions(slowness="user0"))
    assert functions.rays[0].slowness == pytest.approx(5 / 111_195)


def test_the_ending_tells_the_component_whatever_the_headers_say(funclab):
    funclab(".eqt", kcmpnm="BHZ", sign=-1)
    folder = funclab(kcmpnm="BHZ")
    radial, transverse = (read_functions([folder], component=name) for name in "RT")
    assert len(radial) == 6
    np.testing.assert_array_equal(transverse.data, -radial.data)


@pytest.mark.parametrize("headers", [{}, {"cmpinc": 90.0}, {"kcmpnm": "BHZ"}])
def test_the_component_is_asked_for_and_can_be_stated(funclab, shotpoint, headers):
    folder = funclab(".sac", **headers)
    refused = shotpoint("rf", "hk", folder)
    assert (refused.status, "--component" in refused.stderr) == (2, True)
    assert crust(shotpoint, folder, "--component", "r") == (38, 1.74)
    assert read_functions([folder], conventions=Conventions(component="SV")).frame == "psv"


def test_raw_records_are_passed_over_though_a_component_is_stated(funclab):
    folder = shutil.copytree(CASES / "rf_seed_dip", funclab(".sac"), dirs_exist_ok=True)
    assert len(read_functions([folder], conventions=Conventions(component="R"))) == 6


def test_a_marked_p_is_believed_on_an_axis_that_starts_at_zero(funclab):
    assert read_functions([funclab(b=0.0, t0=10.0)]).start == -10


@pytest.mark.parametrize("letters", ["Z12", "ZNE", "312", "123"])
@pytest.mark.parametrize(
    ("values", "sign"), [((0, 90, 90), 1), ((180, 90, 90), -1), ((-90, 0, 0), 1), ((90, 0, 0), -1)]
)
def test_inclinations_and_dips_give_one_answer(synthetic, tmp_path, letters, values, sign):
    paths = synthetic.write_event(tmp_path)
    expected = compute(read_recordings(paths), Settings()).radial.data
    for path, letter, value, flip in zip(paths, letters, values, (sign, 1, 1), strict=True):
        rewritten(path, path, flip, kcmpnm=f"BH{letter}", cmpinc=value)
    found = compute(read_recordings(paths), Settings()).radial.data
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_cmpinc_that_gives_no_vertical_is_named(synthetic, tmp_path, shotpoint):
    synthetic.write_event(tmp_path, cmpinc=90.0)
    outcome = shotpoint("rf", "compute", tmp_path, "--out", tmp_path / "rf")
    assert "no vertical component: cmpinc is 90 in 1.BHZ.sac" in outcome.stderr


def test_what_cmpinc_holds_can_be_stated():
    archive = read_recordings(
        [CASES / "rf_seed_dip"], conventions=Conventions(cmpinc="inclination")
    )
    assert {channel.dip for channel in archive.recordings[0].channels} == {-90, 0}
    archive = read_recordings([CASES / "rf_seed_dip"], conventions=Conventions(cmpinc="dip"))
    assert [channel.dip for channel in archive.recordings[0].channels] == [90, 0, 0]

"""RAYINVR's files as people keep them, and the commands that take them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth.nodes import NodeModel, Nodes
from processing.errors import InputError, InputWarning
from processing.formats import read_gathers
from processing.formats.rayinvr import read_namelists, read_v_in, write_v_in
from processing.formats.tx_in import read_tx
from processing.rays import RayGroup, Smoothing
from processing.refraction import Block, Phase, Shot, predict, read_problem, write_problem


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


@given(
    st.lists(st.integers(-99_999, 999_999), min_size=2, max_size=25, unique=True),
    st.sampled_from([2, 3]),
)
def test_models_survive_columns_that_run_together(tmp_path_factory, positions, decimals):
    x = 10.0 * np.sort(positions)
    flags = np.arange(len(x)) % 3 - 1
    lines = (
        Nodes(x, x / 100 // 10 * 10, flags),
        Nodes(x, 5e3, 1),
        Nodes(x[-1:], 0, 0),
        Nodes(x, 2e5, 0),
    )
    path = tmp_path_factory.mktemp("model") / "v.in"
    write_v_in(path, NodeModel(lines), decimals)
    for written, read in zip(lines, read_v_in(path).lines, strict=True):
        assert all((getattr(written, n) == getattr(read, n)).all() for n in ("x", "value", "flag"))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("Line 7, final model\n\n" + text + "\nchecked in May\n").encode(),
        lambda text: "\n\n".join("\t".join(line.split()) for line in text.split("\n")).encode(),
        lambda text: text.replace("         0      0      0\n", "\n").encode(),
    ],
)
def test_an_untidy_model_reads_as_a_clean_one(folder, change):
    clean = read_v_in(folder / "v.in")
    (folder / "v.in").write_bytes(change((folder / "v.in").read_text()))
    assert read_v_in(folder / "v.in").values.tolist() == clean.values.tolist()


def test_namelists_follow_fortran(tmp_path):
    text = "notes\n $TRAPAR Ray=1.1 2.2,\n 2*3.3, ! why\n"
    text += " ray=9.1,,8.1d0 pois(3)=.3 vfile='a/b'\n $END\nray=7"
    (tmp_path / "r.in").write_text(text)
    lists = read_namelists(tmp_path / "r.in")
    assert lists.numbers("ray") == [9.1, 2.2, 8.1, 3.3]
    assert lists.each("pois", 0.25, 4) == [0.25, 0.25, 0.3, 0.25]
    assert lists.text("vfile", "") == "a/b"


def test_the_model_may_follow_the_namelists(folder, problem):
    edit(folder / "r.in", "imodf=1,", "")
    with (folder / "r.in").open("a") as file:
        file.write("\n layer  x and z\n\n" + (folder / "v.in").read_text())
    (folder / "v.in").unlink()
    (folder / "tx.in").rename(folder / "TX.IN")
    assert read_problem(folder).model.values.tolist() == problem.model.values.tolist()


def test_settings_that_define_the_physics_are_honoured_and_others_named(folder):
    extra = (
        "nrbnd=0,0,2, rbnd=-1,1, ncbnd=0,1, cbnd=0, nray=3*9,0,9,9, pois=.3, poisl=2, poisb=2, "
        "poisbl=.2, zshot(2)=1.5, ibsmth=1, insmth=2, iraysl=1, irayt=12*1,0, istop=0, aamin=3,"
    )
    edit(folder / "r.in", "imodf=1,", f"imodf=1, {extra}")
    with pytest.warns(InputWarning, match="own way: aamin; not honoured: istop$"):
        problem = read_problem(folder)
    groups = [phase.group for phase in problem.phases]
    assert [group.code for group in groups] == ["1.1", "2.1", "1.2", "2.3", "F1"]
    assert (groups[1].conversions, groups[2].bounces) == ((0,), (-1, 1))
    assert problem.shots[1] == Shot(55e3, 1500, (1, 2, 3, 4), (0, 1, 2, 3, 4))
    assert problem.shots[0].left == ()
    assert problem.blocks == (Block(2, 50e3, 70e3, pytest.approx(np.sqrt(8 / 3))),)
    assert problem.model.rocks[2].vp_vs == pytest.approx(np.sqrt(3.5))
    assert problem.smoothing == Smoothing(rough=(2,))


def test_a_written_folder_predicts_the_same_times(problem, tmp_path):
    phases = (
        *problem.phases[:5],
        Phase(5, RayGroup("reflected", 1, (-1, 1), (1,))),
        Phase(5, RayGroup("turning", 0, angles=(0.3, 0.5))),
    )
    shots = (Shot(0.0, 500.0), Shot(55e3, None, (0, 5), (6,)))
    changes = {
        "blocks": (Block(1, 0, 60e3, 2.0),),
        "smoothing": Smoothing(50, 3),
        "widest_gap": 2e3,
    }
    problem = replace(problem, phases=phases, shots=shots, **changes)
    write_problem(tmp_path, problem)
    assert predict(read_problem(tmp_path)).time == pytest.approx(predict(problem).time, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "v.in",
            "2.00   3.00",
            "2.00   3.O0",
            r"v.in, line 11: expected the values of layer 2's top",
        ),
        ("v.in", "2.00   3.00   2.40", "2.00", r"v.in, line 11: .* 2 values for 3 positions"),
        ("v.in", "  50.00", " 150.00", r"v.in, line 10: .* must rise"),
        (
            "v.in",
            "14.00  16.00",
            " 1.40  16.00",
            r"v.in, line 19: .* 0.6 km above its top at x = 0",
        ),
        ("v.in", "6.00   6.10", "6.00   0.00", r"v.in, line 14: .* above 0"),
        ("v.in", " 4  120.00\n 0   25.00\n", "", "is the file complete"),
        ("f.in", " 2\n", " 1\n", r"f.in, line 1: floating reflector 1 has 2 nodes"),
        pytest.param("f.in", " 2\n", "9" * 5000 + "\n", "line 1: expected the number", id="count"),
        pytest.param("r.in", "imodf=1,", f"tfile='{'x' * 300}',", "no x+ here", id="name"),
        ("r.in", "2.3,", "3.3,", r"r.in, line 3: ray: group 5: ray 3.3 needs layer 4"),
        ("r.in", "2.3,", "2.4,", r"r.in, line 3: ray: group 5: '2.4' is not a ray code"),
        ("r.in", "5*0,1", "5*0,0", "needs take-off angles"),
        ("r.in", "ishot=1,2,-1", "ishot=3", r"r.in, line 2: ishot"),
        ("r.in", "xshot=", "xshot ", r"line 2: ishot: 'xshot' is not a number"),
        ("r.in", "imodf=1", "pois=0.6", r"line 2: pois: Poisson's ratio is 0.6"),
        ("r.in", "imodf=1", "zshot=500", "under the model"),
        ("r.in", "imodf=1", "nrbnd=2, rbnd=1", "asks for 2 values"),
        ("r.in", "imodf=1", "irayt=99999999*1", "past the limit"),
        ("r.in", "\n &end\n", "\n", "&trapar is never closed"),
        ("d.in", "dmpfct=1.0", "dmpfct=-1", "must be above 0"),
    ],
)
def test_a_fault_is_named_with_its_place(folder, name, old, new, message):
    edit(folder / name, old, new)
    with pytest.raises(InputError, match=message):
        read_problem(folder)


def test_a_table_of_phases_stands_in_for_r_in(folder, problem):
    (folder / "r.in").unlink()
    (folder / "phases.csv").write_text("Code;Ray;Bounces\n3;2,2;\n5;f1;\n9;1,2;-1 1\n")
    tabled = read_problem(folder, phases=folder / "phases.csv")
    assert tabled.phases[2].group.bounces == (-1, 1)
    assert predict(tabled).traced.tolist() == np.isin(problem.picks.code, [3, 5]).tolist()


def test_invert_writes_the_model_that_made_its_times(shotpoint, folder, tmp_path):
    edit(folder / "v.in", "14.00  16.00", "14.90  15.20")
    out, again = tmp_path / "out", tmp_path / "again"
    result = shotpoint("rays", "invert", folder, "--out", out, "--bootstrap", 2, "--json").json
    assert result["chi2"] < 1 < result["history"][0]["chi2"]
    assert read_v_in(out / "v.in").lines[6].value == pytest.approx([14e3, 16e3, 15e3], abs=60)
    shotpoint("rays", "trace", out, "--out", again, "--no-plots")
    assert (again / "tx.out").read_text() == (out / "tx.out").read_text()
    assert len(read_tx(out / "tx.out")) == result["picks_traced"]
    refused = shotpoint("rays", "invert", folder, "--out", out)
    assert (refused.status, "--force" in refused.stderr) == (2, True)


def test_invert_spares_the_folder_that_it_reads(shotpoint, folder):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    refused = shotpoint("rays", "invert", folder, "--out", folder, "--force")
    assert (refused.status, "also an input" in refused.stderr) == (2, True)
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_picks_cut_short_are_noticed(folder):
    rows = (folder / "tx.in").read_text().splitlines(keepends=True)
    (folder / "tx.in").write_text("".join(rows[:40]))
    with pytest.warns(InputWarning, match="tx.in, line 40: .* cut short"):
        read_problem(folder)


@pytest.mark.parametrize("text", ["", "Dear colleague,\n\nThe tapes are in the post.\n"])
def test_a_file_without_rows_is_no_tx_in(tmp_path, text):
    (tmp_path / "letter.in").write_text(text)
    with pytest.raises(InputError, match=r"letter\.in: "):
        read_tx(tmp_path / "letter.in")


def test_a_synthetic_section_begins_with_the_first_ray(shotpoint, folder, problem, tmp_path):
    options = "--shot-km", 0, "--spacing-km", 4.1, "--wavelet", "berlage", "--no-attenuate"
    assert shotpoint("rays", "synth", folder, "--out", tmp_path, *options).status == 0
    (gather,) = read_gathers(tmp_path / "synthetic.sgy")
    row = np.argmin(np.abs(gather.offsets - 41e3))
    size, picks = np.abs(gather.data[row]), problem.picks
    first = picks.time[(picks.shot_x == 0) & (picks.x == 41e3)].min()
    assert gather.times[np.argmax(size > 0.05 * size.max())] == pytest.approx(
        first + 0.02, abs=0.03
    )

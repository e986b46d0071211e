"""Force removes what Shotpoint wrote, and nothing that anybody else did."""

import json
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError, InputWarning
from processing.formats.inputs import peeking, watching_inputs
from processing.formats.manifest import MANIFEST
from processing.formats.output import (
    claim_folder,
    current_files,
    holds_result,
    result_file,
    result_folder,
)
from processing.formats.text import read_text

pytestmark = pytest.mark.filterwarnings("error")

ENTRIES = ["model", "plots"]
OLD = dict.fromkeys(["model", "plots/one", "plots/deep/two"], "old")
NEW = dict.fromkeys(["model", "plots/one", "plots/three"], "new")


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def seen(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def deliver(folder, files, force=True, entries=ENTRIES, **options):
    with result_folder(folder, entries, force, **options) as draft:
        put(draft, files)


@pytest.fixture
def out(tmp_path):
    deliver(tmp_path / "out", OLD)
    return tmp_path / "out"


def test_a_strangers_files_stay_where_they_are_at_any_depth(out):
    theirs = dict.fromkeys(["notes", "plots/notes", "plots/deep/.notes", "plots/mine/one"], "mine")
    put(out, theirs)
    deliver(out, NEW)
    assert seen(out) == NEW | theirs


def test_notes_that_outlive_a_result_are_no_result(out):
    put(out, {"plots/notes": "mine"})
    deliver(out, {})
    assert not holds_result(out, "plots")
    deliver(out, NEW, force=False)
    assert holds_result(out, "plots")


def test_a_users_own_folder_is_joined_only_by_force(tmp_path):
    put(tmp_path, {"plots/mine": "mine"})
    with pytest.raises(InputError, match="plots: already exists"):
        deliver(tmp_path, NEW, force=False)
    deliver(tmp_path, NEW)
    assert seen(tmp_path) == NEW | {"plots/mine": "mine"}


@pytest.mark.parametrize("name", ["model", "plots", "plots/three", "model/notes"])
def test_a_stranger_under_a_results_name_is_refused(tmp_path, name):
    put(tmp_path, {name: "mine"})
    with pytest.raises(InputError, match="did not write this"):
        deliver(tmp_path, NEW)
    assert seen(tmp_path) == {name: "mine"}


def test_a_stranger_is_refused_before_the_work(tmp_path):
    put(tmp_path, {"model": "mine"})
    with pytest.raises(InputError, match="did not write this"):
        claim_folder(tmp_path, ENTRIES, force=True)


def test_edited_results_are_set_aside_each_time(out):
    for number in (1, 2):
        put(out, {"plots/one": f"OL{number}"})  # the same size as before
        with pytest.warns(InputWarning, match=rf"replaced-{number}: .*\(plots/one\)"):
            deliver(out, NEW)
    assert seen(out) == NEW | {"replaced-1/plots/one": "OL1", "replaced-2/plots/one": "OL2"}
    assert {path.relative_to(out).as_posix() for path in current_files(out)} == {*NEW, MANIFEST}


def test_a_copied_folder_is_still_ours(out, tmp_path):
    copy = shutil.copytree(out, tmp_path / "copy", copy_function=shutil.copyfile)
    deliver(copy, NEW)
    assert seen(copy) == NEW


def test_nothing_is_deleted_through_a_link(out, tmp_path):
    (out / "plots").rename(tmp_path / "disk")
    (out / "plots").symlink_to(tmp_path / "disk")
    with pytest.warns(InputWarning, match="plots"):
        deliver(out, NEW)
    assert seen(tmp_path / "disk") == {"one": "old", "deep/two": "old"}
    assert not (out / "plots").is_symlink()


@pytest.mark.parametrize("damage", ["", '{"version": 1, "sha', "[]", '{"version": 1, "sha256": 3}'])
def test_a_damaged_manifest_vouches_for_nothing(out, damage):
    (out / MANIFEST).write_text(damage)
    with pytest.raises(InputError, match="did not write this"):
        deliver(out, NEW)
    assert seen(out) == OLD


def test_a_later_releases_manifest_is_refused(out):
    (out / MANIFEST).write_text('{"version": 2}')
    with pytest.raises(InputError, match="upgrade"):
        deliver(out, NEW)


def test_commands_that_share_a_folder_lose_none_of_each_others_entries(tmp_path):
    names = [f"result-{number}" for number in range(24)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda name: deliver(tmp_path, {name: name}, entries=[name]), names))
    assert set(json.loads((tmp_path / MANIFEST).read_text())["sha256"]) == set(names)


def test_a_killed_programs_lock_is_taken_over(out, monkeypatch):
    monkeypatch.setattr("processing.formats.replacing._LONGEST_EXCHANGE_S", 0.05)
    (out / ".unfinished-exchange").mkdir()
    deliver(out, NEW)
    assert {path.name for path in out.iterdir()} == {*ENTRIES, MANIFEST}


def test_only_the_named_file_goes_whoever_wrote_it(tmp_path):
    both = {"a.mseed": "new", "a.xml": "new"}
    put(tmp_path, {"a.mseed": "mine", "a.xml": "mine"})
    with pytest.raises(InputError, match=r"a\.xml: Shotpoint did not"):
        deliver(tmp_path, both, entries=list(both), named="a.mseed")
    (tmp_path / "a.xml").unlink()
    for _ in range(2):
        deliver(tmp_path, both, entries=list(both), named="a.mseed")
    assert seen(tmp_path) == both


@watching_inputs()
def test_a_file_is_an_input_once_read_through_any_link_but_not_once_peeked_at(out, tmp_path):
    with peeking():
        read_text(out / "model")
    deliver(out, OLD)
    (tmp_path / "link").symlink_to(out / "plots")
    read_text(tmp_path / "link/deep/two")
    with pytest.raises(InputError, match="two: this is also an input"):
        deliver(out, NEW)
    assert seen(out) == OLD


@pytest.mark.parametrize("fails", [False, True])
def test_work_on_a_result_that_was_made_again_meanwhile_is_not_saved(out, fails):
    refused = pytest.raises(InputError, match="model: this was changed or made again")
    with refused, watching_inputs(), result_folder(out, ["score"]) as draft:
        put(draft, {"score": read_text(out / "model")})
        with ThreadPoolExecutor() as another_program:
            another_program.submit(deliver, out, {"model": "newer"}).result()
        if fails:
            (out / "plots/one").read_text()
    assert seen(out) == {"model": "newer"}


def test_an_input_elsewhere_that_changes_costs_only_a_warning(out, tmp_path):
    doubted = pytest.warns(InputWarning, match="model: this changed while it was in use")
    with doubted, watching_inputs(), result_file(tmp_path / "score") as draft:
        draft.write_text(read_text(out / "model"))
        put(out, {"model": "newer"})
    assert (tmp_path / "score").read_text() == "old"


NAMES = st.sets(st.sampled_from(["model", "plots/a", "plots/b", "plots/c/d", "plots/c/e", "log"]))


@given(st.lists(st.tuples(NAMES, NAMES, st.booleans()), max_size=5))
def test_whatever_is_done_in_a_folder_no_typed_word_is_lost(tmp_path_factory, turns):
    folder, typed = tmp_path_factory.mktemp("out"), set()
    for turn, (edits, results, force) in enumerate(turns):
        typed -= {seen(folder).get(name) for name in edits}
        put(folder, words := {name: f"{name} typed in turn {turn}" for name in edits})
        typed |= set(words.values())
        before, result = seen(folder), dict.fromkeys(results - {"log"}, f"result {turn}")
        try:
            with warnings.catch_warnings(action="ignore"):
                deliver(folder, result, force)
        except InputError:
            assert seen(folder) == before
        else:
            assert {n: text for n, text in seen(folder).items() if text not in typed} == result
        assert typed <= set(seen(folder).values())

"""Attempts on disk, and the commands that read them."""

import csv
import errno
import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import get_args
from urllib.request import ProxyHandler, build_opener

import pytest

from acquisition.trainer import export_results, replay
from acquisition.trainer.actions import Diagnose, Logged, Note
from acquisition.trainer.causes import PRACTICES
from acquisition.trainer.classroom import Classroom
from acquisition.trainer.server import listen
from acquisition.trainer.view import describe_day
from processing.errors import InputError, InputWarning
from processing.formats import read_picks

SAMPLE = Path(__file__).with_name("sample_attempt")
"""Of version 1, and never to be rewritten: every release has to play it."""


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


def table(path):
    """Excel takes a file for UTF-8 only if it has this mark."""
    assert path.read_bytes().startswith(b"\xef\xbb\xbftrainee,")
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_progress_survives_a_restart_in_the_middle_of_a_line(room, play):
    name = room.start("first-deployment", "A")
    before = describe_day(play(room, name, until="lift").day)
    with (room.folder / name / "actions.jsonl").open("a") as log:
        log.write('{"do":"lift","ser')
    restarted = Classroom(room.folder)
    with restarted.open(name) as attempt:
        assert describe_day(attempt.day) == before
    play(restarted, name)
    with Classroom(room.folder).open(name) as attempt:
        assert attempt.debrief.score == 100


def test_a_replay_has_the_same_bytes_and_can_be_processed(room, play, shotpoint, tmp_path):
    attempt = play(room, room.start("shot-sheet", "A"), careless=True)
    outcome = shotpoint("train", "replay", attempt.folder, "--out", tmp_path / "again", "--json")
    assert outcome.json["score_percent"] == attempt.debrief.score < 100
    assert contents(tmp_path / "again") == contents(attempt.folder)

    assert shotpoint("process", tmp_path / "again").status == 0
    (lost,) = (station for station, causes in attempt.debrief.causes.items() if causes)
    picked = set(read_picks(tmp_path / "again" / "picks.csv").station)
    assert picked == set(attempt.day.stations) - {lost}


def test_an_attempt_of_the_first_release_plays_to_its_stored_result(tmp_path):
    assert replay(SAMPLE, tmp_path / "again")["regraded_percent"] == 62
    stored, again = (folder / "result.json" for folder in (SAMPLE, tmp_path / "again"))
    assert json.loads(again.read_text()) == json.loads(stored.read_text())


def test_a_stored_result_stands_where_the_rules_have_changed(shotpoint, site, room, tmp_path):
    """Release 0.1 gave this attempt full marks, though it synced a unit before comparing it."""
    folder = shutil.copytree(SAMPLE.with_name("synced_attempt"), room.folder / "old")
    before = contents(folder)
    debrief = site.json("/api/attempts/old/debrief")
    assert (debrief["score"], debrief["counts"]["good"], debrief["regraded"]) == (100, 12, 87)
    told = shotpoint("train", "replay", folder, "--out", tmp_path / "again").stdout
    assert told.startswith("Score 100") and "this release would give 87" in told
    assert contents(tmp_path / "again").items() >= before.items()
    assert contents(folder) == before


def test_an_attempt_of_version_2_plays_to_its_stored_result(tmp_path):
    result = replay(Path(__file__).parents[2] / "release/stored/0.2/attempt", tmp_path / "again")
    assert (result["score_percent"], result["regraded_percent"], result["rewinds"]) == (75, 75, 1)


@pytest.mark.parametrize("file", ["attempt.json", "drill.toml", "plan.toml", "actions.jsonl"])
def test_a_file_that_an_attempt_lacks_is_named(tmp_path, file):
    shutil.copytree(SAMPLE, tmp_path / "part", ignore=shutil.ignore_patterns(file))
    with pytest.raises(InputError, match=f"part: there is no {file}; "):
        replay(tmp_path / "part", tmp_path / "again")


def test_a_damaged_result_is_named_in_its_own_row(tmp_path):
    for name in ("sound", "damaged"):
        shutil.copytree(SAMPLE, tmp_path / name)
    (tmp_path / "damaged" / "result.json").write_text('{"score_percent": "high"}')
    with pytest.warns(InputWarning, match=r"result\.json: this is damaged"):
        assert export_results(tmp_path, tmp_path / "results.csv") == 2
    damaged, sound = table(tmp_path / "results.csv")
    assert (damaged["attempt"], damaged["trainee"]) == ("damaged", "A")
    assert "this is damaged" in damaged["problem"]
    assert (sound["score_percent"], sound["problem"]) == ("62", "")


def test_the_manual_lists_every_action_with_its_keys():
    page = (Path(__file__).parents[3] / "docs/training.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| (`.*`) \|(.*)\|$", page.partition("| `do` |")[2])
    listed = {do: keys for names, keys in rows for do in re.findall(r"`(\w+)`", names)}
    for model in get_args(Logged):
        for do in re.findall(r"'(\w+)'", str(model.model_fields["do"].annotation)):
            keys = listed.pop(do)
            assert all(f"`{key}`" in keys for key in model.model_fields.keys() - {"do"})
    assert not listed


def test_a_log_that_cannot_be_followed_names_its_line(room, shotpoint, tmp_path):
    folder = room.folder / room.start("first-deployment", "A")
    outcome = shotpoint("train", "replay", folder, "--out", tmp_path / "out")
    assert (outcome.status, "stops before the end" in outcome.stderr) == (2, True)
    (folder / "actions.jsonl").write_text('{"do":"antenna"}\n{"do":"lift","serial":1008}\n')
    outcome = shotpoint("train", "replay", folder, "--out", tmp_path / "out")
    assert "actions.jsonl, line 2: Unit 1008 is in the truck" in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_results_keep_names_and_notes_as_text(room, play, shotpoint, tmp_path):
    name = room.start("packing-up", '=SUM(A1), "Zoë"')
    with room.open(name) as attempt:
        attempt.do(Note(text="@home;\tcold,\r\nwet\0"))
    play(room, name, careless=True)
    room.start("cold-night", "B")
    with room.open(room.start("diagnosis", "C")) as diagnosis:
        diagnosis.do(Diagnose(causes={"T002": "tilted"}))
    outcome = shotpoint("train", "results", "--folder", room.folder, "--out", tmp_path / "r.csv")
    assert outcome.status == 0
    rows = {row["drill"]: row for row in table(tmp_path / "r.csv")}
    assert rows["diagnosis"]["answers"] == "T002: Geophone tilted"
    done = rows["packing-up"]
    assert (done["trainee"], done["notes"]) == ('\'=SUM(A1), "Zoë"', "'@home; cold, wet")
    assert done["faults"].endswith(": No closing clock comparison")
    assert int(done["score_percent"]) == attempt.debrief.score
    assert rows["cold-night"]["score_percent"] == ""


def test_each_attempt_draws_its_own_faults(tmp_path, drills):
    room = Classroom(tmp_path, drills)
    headers = [tmp_path / room.start("inspection", "A") / "attempt.json" for _ in range(3)]
    assert len({json.loads(path.read_text())["seed"] for path in headers}) == 3
    with pytest.raises(InputError, match="name of 1 to 80"):
        room.start("inspection", " \n")


def test_the_checklist_has_every_practice(shotpoint, tmp_path):
    from html import unescape

    assert shotpoint("train", "checklist", "--out", tmp_path / "list.html").status == 0
    page = unescape((tmp_path / "list.html").read_text("utf-8"))
    assert all(practice.rule in page for practice in PRACTICES.values())


def test_check_finds_a_drill_that_cannot_be_won(shotpoint, tmp_path):
    (tmp_path / "late.toml").write_text(
        'title = "Too late"\nstations = ["T007", "T010"]\nbegin = "lift"\n'
        'faults = [{ kind = "unplugged", station = "T010" }]'
    )
    outcome = shotpoint("train", "check", tmp_path / "late.toml", "--json")
    assert (outcome.status, outcome.json["careful_score_percent"]) == (1, 75)


def test_a_port_in_use_is_explained(shotpoint):
    with listen(0) as taken:
        outcome = shotpoint("train", "--port", taken.getsockname()[1], "--no-browser")
    assert (outcome.status, "choose another with --port" in outcome.stderr) == (2, True)


def test_a_file_in_place_of_the_folder_is_explained(shotpoint):
    outcome = shotpoint("train", "--folder", __file__, "--port", 0, "--no-browser")
    assert (outcome.status, "this is a file; name a folder" in outcome.stderr) == (2, True)


def test_a_missing_extra_gives_the_command_that_installs_it(shotpoint, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "pip install 'shotpoint[trainer]'" in shotpoint("train", "--no-browser").stderr


def test_the_command_serves_on_loopback_and_stops_quietly(tmp_path):
    program = [sys.executable, "-c", "from acquisition.commands import main; main()"]
    options = ["train", "--port", "0", "--no-browser", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*program, *options], cwd=tmp_path, **pipes) as server:
        try:
            url = json.loads(server.stdout.readline())["url"]
            assert url.startswith("http://127.0.0.1:")
            with build_opener(ProxyHandler({})).open(url, timeout=60) as page:
                assert b"Crew training" in page.read()
            server.send_signal(signal.SIGINT)
            assert (server.wait(60), server.stderr.read()) == (0, "")
        finally:
            server.kill()


@pytest.mark.parametrize("file", ["attempt.json", "drill.toml", "result.json"])
def test_an_attempt_from_a_newer_release_is_named(room, shotpoint, tmp_path, file):
    folder = room.folder / room.start("packing-up", "A")
    newer = "version = 3\nnew_key = 1" if file == "drill.toml" else '{"version": 3, "new_key": 1}'
    (folder / file).write_text(newer)
    words = ("results", "--folder", room.folder) if file == "result.json" else ("replay", folder)
    told = shotpoint("train", *words, "--out", tmp_path / "out").stderr
    assert f"{file}: its format is version 3" in told


@pytest.mark.parametrize("mishap", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_an_action_that_cannot_be_logged_has_not_happened(room, monkeypatch, mishap):
    def fail(path, mode, **options):
        with usual(path, mode, **options) as log:
            log.write('{"do":"no')
        raise mishap

    name, usual = room.start("first-deployment", "A"), Path.open
    with pytest.raises(type(mishap)), room.open(name) as attempt, monkeypatch.context() as patch:
        attempt.do(Note(text="kept"))
        patch.setattr(Path, "open", fail)
        attempt.do(Note(text="lost"))
    with room.open(name) as attempt:
        attempt.do(Note(text="later"))
    with Classroom(room.folder).open(name) as attempt:
        assert [action.text for action in attempt.actions] == ["kept", "later"]

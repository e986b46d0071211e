"""The server, over a real socket."""

import json
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from acquisition.trainer.causes import PLANTABLE
from acquisition.trainer.classroom import Classroom
from acquisition.trainer.hazards import begin
from acquisition.trainer.procedure import Crew
from acquisition.trainer.server import listen
from acquisition.trainer.view import describe_day

ENROL = {"drill": "first-deployment", "trainee": "A"}


def start(site, drill, trainee="A"):
    name = site.json("/api/attempts", {"drill": drill, "trainee": trainee})["attempt"]
    return f"/api/attempts/{name}"


def test_it_listens_on_loopback():
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_other_hosts_and_origins_are_refused(site, room):
    """These are only headers: every request goes to the test's own server."""
    for headers in [
        {"Host": "trainer.example"},
        {
            "Host": f"localhost.example:{site.port}",
            "Origin": f"http://localhost.example:{site.port}",
        },
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site", "Sec_Fetch_Mode": "navigate"},
    ]:
        assert site.send("/results.csv", **headers).status == 403
        assert site.send("/api/attempts", ENROL, **headers).status == 403
    assert site.send("/api/attempts", ENROL, Content_Type="text/plain").status == 415
    assert room.results() == []

    own = f"localhost:{site.port}"
    assert site.send("/api/attempts", ENROL, Host=own, Origin=f"http://{own}").status == 201
    linked = site.send("/", Sec_Fetch_Site="cross-site", Sec_Fetch_Mode="navigate")
    assert linked.status == 200
    assert "frame-ancestors 'none'" in linked.getheader("Content-Security-Policy")


def test_bad_requests_are_explained_and_change_nothing(site):
    path = start(site, "first-deployment")
    before = site.json(path)
    for body, status, words in [
        (b"{", 400, "not an action"),
        ({"do": "fly"}, 400, "not an action"),
        ({"do": "wait", "duration_s": -1}, 400, "duration_s"),
        ({"do": "program", "serial": 1008, "times": ["25:00"]}, 400, "times"),
        ({"do": "note", "text": "x" * 70_000}, 413, "64 kB"),
        ({"do": "sync", "serial": 1}, 409, "no unit 1"),
        ({"do": "plant", "serial": 1008}, 409, "drive to a station"),
        ({"do": "drive", "station": "T001"}, 409, "not one of your stations"),
        ({"do": "hold"}, 409, "No shot is waiting"),
    ]:
        response = site.send(f"{path}/actions", body)
        assert (response.status, words in response.text) == (status, True), response.text
    assert site.json(path) == before
    assert site.send("/api/attempts/..").status == 404
    assert site.send("/api/attempts", {"drill": "frist", "trainee": "A"}).status == 400


@pytest.mark.parametrize(
    "name",
    [
        "under-the-trees",
        "inspection",
        "cold-night",
        "borrowed-units",
        "night-on-the-radio",
        "no-fix",
    ],
)
def test_a_drill_opens_the_same_wherever_its_faults_are(drills, name):
    def opening(seed):
        view = describe_day(begin(drills[name], seed))
        if drills[name].keys.begin != "program":  # when, and which unit went where, is in the log
            for part in (view, *view["units"], *view["map"]["stations"]):
                for key in ("journal", "now", "file", "noted"):
                    part.pop(key, None)
        return view

    assert drills[name].faults(0) != drills[name].faults(3)
    assert opening(0) == opening(3)


def test_faults_stay_on_the_server_until_the_debrief(site):
    path = start(site, "inspection")
    seen = [site.send(address).text for address in ("/api/drills", path, "/results.csv")]
    assert [word for word in (*PLANTABLE, "seed") if word in "".join(seen)] == []
    assert {site.send(f"{path}/{part}").status for part in ("debrief", "evidence")} == {409}
    assert site.send("/drills/04-inspection.toml").status == 404
    site.json(f"{path}/actions", {"do": "finish"})
    planted = {fault["cause"] for fault in site.json(f"{path}/debrief")["planted"]}
    assert planted == {"tilted", "reversed", "unplugged"}


def test_a_diagnosis_shows_the_data_but_not_the_answers(site):
    path = start(site, "diagnosis")
    evidence = site.json(f"{path}/evidence")
    del evidence["choices"]
    seen = json.dumps([evidence, site.json(path)]) + site.send("/results.csv").text
    assert [word for word in PLANTABLE if word in seen] == []
    assert site.send(f"{path}/debrief").status == 409
    site.json(f"{path}/actions", {"do": "diagnose", "causes": {}})
    assert site.json(f"{path}/debrief")["score"] == 0
    assert site.send(f"{path}/actions", {"do": "diagnose", "causes": {}}).status == 409


def act(site, path, do, **keys):
    return site.json(f"{path}/actions", {"do": do, **keys})


@pytest.mark.parametrize("job", ["sync", "upload", "erase", "pull_battery"])
def test_cancelled_windows_leave_the_screen_and_states_are_in_words(site, job):
    path = start(site, "first-deployment")

    def file(do, **keys):
        return act(site, path, do, serial=1008, **keys)["units"][0]["file"]

    assert file("status")["status"]["state"] == "no program or time"
    file("sync")
    armed = file("program", times=["05:00", "05:15"])
    assert (len(armed["windows"]), armed["status"]["state"]) == (2, "armed")
    after = file(job)
    assert (after["windows"], after["cancelled"]) == ([], 2)


def test_going_back_undoes_what_followed_and_is_on_the_record(site, room):
    path = start(site, "first-deployment")
    before = act(site, path, "sync", serial=1008)
    skipped = act(site, path, "wait", duration_s=86_400)
    assert "No unit was made ready at T007, T010" in skipped["guide"]["why"]
    moment = site.json(f"{path}/moments")[0]
    after = act(site, path, "rewind", keep=moment["keep"])
    assert after | {"outcome": None} == before | {"outcome": None}
    assert site.send(f"{path}/actions", {"do": "rewind", "keep": 1}).status == 409
    with Classroom(room.folder).open(path.rpartition("/")[2]) as reloaded:
        assert reloaded.day.now // 10**9 == before["now"]
    act(site, path, "finish")
    assert site.json(f"{path}/debrief")["rewinds"] == room.results()[0]["rewinds"] == 1
    assert site.send(f"{path}/actions", {"do": "rewind", "keep": 0}).status == 409


def test_a_name_matches_in_any_unicode_form(site):
    start(site, "first-deployment", "Zoe\u0308  Roy")
    for name, found in (("zo\xeb roy", 1), ("Zoe\u0308 Roy", 1), ("Zoe Roy", 0)):
        assert len(site.json(f"/api/attempts?trainee={quote(name)}")) == found


def test_two_trainees_at_once_get_what_each_would_alone(site, room, drills):
    drill = drills["night-on-the-radio"]  # one of them moves a shot, and the other does not

    def trainee(lapses):
        alone, path = begin(drill, 3), start(site, drill.name)
        for action in Crew(alone, lapses).work():
            site.json(f"{path}/actions", action.model_dump(mode="json"))
        with room.open(path.rpartition("/")[2]) as attempt:
            assert attempt.day.journal == alone.journal
            assert [k.uploads for k in attempt.day.kits.values()] == [
                k.uploads for k in alone.kits.values()
            ]
        return site.json(f"{path}/debrief")["score"]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(trainee, [(), drill.faults(3)])) == [100, 66]
    assert sorted(row["score_percent"] for row in Classroom(room.folder).results()) == [66, 100]

import http.client
import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass

import pytest

from acquisition.trainer.classroom import Classroom
from acquisition.trainer.drill import load_drills
from acquisition.trainer.procedure import Crew
from acquisition.trainer.server import listen, make_server


@pytest.fixture(scope="session")
def drills():
    return load_drills()


@pytest.fixture
def room(tmp_path, drills):
    return Classroom(tmp_path / "training", drills, seed=3)


@pytest.fixture
def play():
    """Have a scripted crew work an attempt, to its end or until it is about to do ``until``."""

    def work(room, name, careless=False, until=None):
        with room.open(name) as attempt:
            day = attempt.day
            crew = Crew(day, day.drill.faults(day.seed) if careless else ())
            while not day.finished and (action := crew.next_step().action).do != until:
                attempt.do(action)
            return attempt

    return work


@dataclass
class Site:
    """A trainer that the test itself has started on loopback."""

    port: int

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/"

    def send(self, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if body is not None:
            headers.setdefault("Content-Type", "application/json")
            body = body if isinstance(body, bytes) else json.dumps(body)
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        connection.close()
        return response

    def json(self, path, body=None):
        response = self.send(path, body)
        assert response.status < 300, response.text
        return json.loads(response.text)


@pytest.fixture(scope="session")
def serve():
    @contextmanager
    def serving(room):
        server = make_server(room)
        with listen(0) as listener:
            thread = threading.Thread(target=server.run, args=[[listener]])
            site = Site(listener.getsockname()[1])
            thread.start()
            try:
                yield site
            finally:
                server.should_exit = True
                thread.join()

    return serving


@pytest.fixture
def site(serve, room):
    with serve(room) as site:
        yield site

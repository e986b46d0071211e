"""The trainer's web server, which answers this machine's browser and nothing else."""

import os
import re
import socket
from collections.abc import Awaitable, Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from acquisition.trainer.actions import NotNow, parse_action
from acquisition.trainer.attempts import Attempt
from acquisition.trainer.checklist import checklist
from acquisition.trainer.classroom import Classroom, NoSuchAttempt
from acquisition.trainer.debrief import WORTH
from acquisition.trainer.drill import folded
from acquisition.trainer.kit import RADIO
from acquisition.trainer.results import commonest_mistakes, write_results
from acquisition.trainer.review import describe_debrief, describe_evidence
from acquisition.trainer.view import (
    Json,
    describe_day,
    describe_drill,
    describe_entry,
    describe_moments,
)
from firmware_sim.settings import Settings
from processing.errors import InputError

LOOPBACK = "127.0.0.1"

_LOCAL_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_PROGRESS = ("attempt", "drill", "score_percent")
_LARGEST_BODY = 64 * 1024
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Enrolment(Settings):
    drill: str
    trainee: str


def listen(port: int) -> socket.socket:
    """A socket on loopback. Port 0 is any that is free."""
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InputError(f"cannot use port {port} ({reason}); choose another with --port") from None


def make_server(classroom: Classroom) -> uvicorn.Server:
    """A server to ``run`` on a socket from ``listen``."""
    config = uvicorn.Config(make_app(classroom), log_level="warning", lifespan="off", ws="none")
    return uvicorn.Server(config)


def make_app(classroom: Classroom) -> Starlette:
    api = _Api(classroom)
    return Starlette(
        routes=[
            Route("/api/drills", api.drills),
            Route("/api/attempts", api.attempts),
            Route("/api/attempts", _posted(api.start), methods=["POST"]),
            Route("/api/attempts/{name}", api.look),
            Route("/api/attempts/{name}/actions", _posted(api.act), methods=["POST"]),
            Route("/api/attempts/{name}/evidence", api.evidence),
            Route("/api/attempts/{name}/debrief", api.debrief),
            Route("/api/attempts/{name}/moments", api.moments),
            Route("/api/attempts/{name}/discard", _posted(api.discard), methods=["POST"]),
            Route("/api/class", api.whole_class),
            Route("/results.csv", api.results),
            Route("/checklist", lambda _: HTMLResponse(checklist())),
            Mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True)),
        ],
        middleware=[Middleware(BaseHTTPMiddleware, dispatch=_guard)],
        exception_handlers={InputError: _explain, OSError: _explain},
    )


class _Api:
    """These run in worker threads, so one trainee's merge does not hold up the next."""

    def __init__(self, classroom: Classroom) -> None:
        self._room = classroom

    def drills(self, _: Request) -> Response:
        return JSONResponse([describe_drill(drill) for drill in self._room.drills.values()])

    def attempts(self, request: Request) -> Response:
        trainee = folded(request.query_params.get("trainee", ""))
        sound = (row for row in self._room.results() if "problem" not in row)
        own = [row for row in sound if folded(row["trainee"]) == trainee]
        return JSONResponse([{k: row.get(k) for k in _PROGRESS} for row in own])

    def start(self, _: Request, body: bytes) -> Response:
        try:
            enrolment = Enrolment.model_validate_json(body)
        except ValidationError:
            raise InputError("send a drill and a trainee, both as text") from None
        return JSONResponse({"attempt": self._room.start(enrolment.drill, enrolment.trainee)}, 201)

    def look(self, request: Request) -> Response:
        with self._room.open(request.path_params["name"]) as attempt:
            return JSONResponse(_describe(attempt))

    def act(self, request: Request, body: bytes) -> Response:
        action = parse_action(body)
        with self._room.open(request.path_params["name"]) as attempt:
            lines = len(attempt.day.journal)
            entry = attempt.do(action)
            calls = [describe_entry(e) for e in attempt.day.journal[lines:] if e.actor == RADIO]
            news = {"outcome": entry and describe_entry(entry), "calls": calls}
            return JSONResponse(_describe(attempt) | news)

    def moments(self, request: Request) -> Response:
        with self._room.open(request.path_params["name"]) as attempt:
            return JSONResponse(describe_moments(attempt.moves))

    def discard(self, request: Request, _: bytes) -> Response:
        return JSONResponse({"folder": str(self._room.discard(request.path_params["name"]))})

    def whole_class(self, _: Request) -> Response:
        rows = self._room.results()
        return JSONResponse({"attempts": rows, "mistakes": commonest_mistakes(rows)})

    def evidence(self, request: Request) -> Response:
        with self._room.open(request.path_params["name"]) as attempt:
            return JSONResponse(describe_evidence(attempt.debrief))

    def debrief(self, request: Request) -> Response:
        with self._room.open(request.path_params["name"]) as attempt:
            if not attempt.over:
                raise NotNow("The debrief comes when the drill is over.")
            result = attempt.result()
            record = {
                "score": result.score_percent,
                "counts": result.model_dump(include=set(WORTH)),
                "regraded": attempt.debrief.score,
                "rewinds": result.rewinds,
                "folder": str(attempt.folder),
            }
            return JSONResponse(describe_debrief(attempt.debrief) | record)

    def results(self, _: Request) -> Response:
        with TemporaryDirectory() as scratch:
            write_results(path := Path(scratch) / "results.csv", self._room.results())
            download = {"Content-Disposition": 'attachment; filename="results.csv"'}
            return Response(path.read_bytes(), media_type="text/csv", headers=download)


def _describe(attempt: Attempt) -> Json:
    return describe_day(attempt.day) | {"trainee": attempt.header.trainee, "over": attempt.over}


def _posted(
    handle: Callable[[Request, bytes], Response],
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
            return _refusal("send application/json", 415)
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _LARGEST_BODY:
                return _refusal(f"a request may have {_LARGEST_BODY // 1024} kB at most", 413)
        return await run_in_threadpool(handle, request, body)

    return endpoint


async def _guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
    """Turn away other sites' pages, whether they call this address or disguise it as their own."""
    host, headers = request.headers.get("host", ""), request.headers
    linked_to = headers.get("sec-fetch-mode") == "navigate" and request.scope["path"] == "/"
    foreign = headers.get("origin", f"http://{host}").lower() != f"http://{host}".lower() or (
        headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not linked_to
    )
    if foreign or not _LOCAL_HOST.fullmatch(host):
        response = _refusal("the trainer answers only its own page, on this machine", 403)
    else:
        response = await proceed(request)
    response.headers.update(_HEADERS)
    return response


def _explain(_: Request, error: Exception) -> Response:
    statuses: dict[type, int] = {NoSuchAttempt: 404, NotNow: 409, InputError: 400}
    return _refusal(str(error), statuses.get(type(error), 500))


def _refusal(problem: str, status: int) -> Response:
    return JSONResponse({"error": problem}, status)

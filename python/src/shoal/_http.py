"""Requests to the coordinator, with retries. `http.client` uses no proxy and follows no redirect."""

from __future__ import annotations

import http.client
import json
import logging
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from urllib.parse import urlsplit

from ._errors import NoAnswerError, RefusedError
from ._wire import encode

log = logging.getLogger("shoal")

RETRY_S = 0.5
# The core has not answered, and asks to be sent the same again.
UNAVAILABLE = 503
FAILURES = (OSError, http.client.HTTPException)


class Http:
    def __init__(self, address: str, token: str | None, timeout_s: float) -> None:
        link = urlsplit(address if "://" in address else f"http://{address}")
        if link.scheme != "http" or not link.hostname:
            raise ValueError("give the console's HOST:PORT, or the http:// link that the coordinator printed.")
        self._host, self._port, self._timeout_s = link.hostname, link.port or 80, timeout_s
        token = token or link.fragment.partition("token=")[2] or os.environ.get("SHOAL_TOKEN")
        self._headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})

    def request(self, path: str, fields: Mapping[str, object] | None = None, id: str | None = None) -> bytes:
        """Gets `path`, or posts `fields` to it. They must hold `id`, since they may be posted several times."""
        body, deadline = None if fields is None else encode(fields), time.monotonic() + self._timeout_s
        while True:
            try:
                with self._open(path, body, max(deadline - time.monotonic(), RETRY_S)) as answer:
                    return answer.read()
            except FAILURES as error:
                self._pause(deadline, error, id)

    def events(self, path: str) -> Iterator[tuple[str, bytes]]:
        """Gives each server-sent event's name and data, and connects again if the stream is cut."""
        deadline, is_up = time.monotonic() + self._timeout_s, False
        while True:
            try:
                with self._open(path, None, self._timeout_s) as stream:
                    name = ""
                    while (line := stream.readline()).endswith(b"\n"):
                        key, _, value = line.partition(b": ")
                        if key == b"event":
                            name = value.decode().strip()
                        elif key == b"data":
                            yield name, value
                            deadline, is_up = time.monotonic() + self._timeout_s, True
                raise ConnectionError("the stream has ended")
            except FAILURES as error:
                if is_up:
                    log.warning("the coordinator's stream is cut (%s). Connecting again", error)
                is_up = False
                self._pause(deadline, error, None)

    def _pause(self, deadline: float, error: Exception, id: str | None) -> None:
        if time.monotonic() + RETRY_S > deadline:
            why = f"the coordinator at {self._host}:{self._port} has not answered ({error}). Is it running?"
            raise NoAnswerError(why, id) from error
        time.sleep(RETRY_S)

    @contextmanager
    def _open(self, path: str, body: bytes | None, timeout_s: float) -> Iterator[http.client.HTTPResponse]:
        connection = http.client.HTTPConnection(self._host, self._port, timeout=timeout_s)
        try:
            connection.request("GET" if body is None else "POST", path, body, self._headers)
            with connection.getresponse() as answer:
                if answer.status == UNAVAILABLE:
                    raise ConnectionError(_reason(answer))
                if answer.status >= 300:
                    raise RefusedError(_reason(answer), answer.status)
                yield answer
        finally:
            connection.close()


def _reason(answer: http.client.HTTPResponse) -> str:
    try:
        return str(json.loads(answer.read())["error"])
    except (ValueError, LookupError, TypeError):
        return f"{answer.status} {answer.reason}. Is this a Shoal console?"

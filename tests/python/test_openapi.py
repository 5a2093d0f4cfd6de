"""Holds `/api/openapi.json` against the OpenAPI standard, and a running demo's answers against it."""

import http.client
import json
import re
from pathlib import Path
from typing import Any

import jsonschema
import openapi_spec_validator
import shoal
from conftest import PATIENCE_S, Fleet, wait_until
from demos import TOKEN, Demo, write_picture

JSON = "application/json"
MANUAL = (Path(__file__).parents[2] / "docs/api.md").read_text()
LAND = {"type": "Polygon", "coordinates": [[[-9.31, 38.69], [-9.31, 38.70], [-9.305, 38.70], [-9.31, 38.69]]]}


def closed(schema: object) -> object:
    """The document lets an answer have more fields, for later releases. This release's must have none."""
    if isinstance(schema, list):
        return [closed(inner) for inner in schema]
    if not isinstance(schema, dict):
        return schema
    more = {"unevaluatedProperties": False} if "properties" in schema else {}
    return {key: closed(inner) for key, inner in schema.items()} | more


class Api:
    """Checks each request that is accepted, and every answer."""

    def __init__(self, demo: Demo) -> None:
        self.console, self.document = demo.console, demo.ship.get("/api/openapi.json")
        self.components = closed(self.document["components"])
        self.answered: set[tuple[str, str]] = set()

    def validator(self, schema: dict[str, Any]) -> jsonschema.Draft202012Validator:
        return jsonschema.Draft202012Validator(schema | {"components": self.components})

    def open(self, path: str, body: object, headers: dict[str, str]) -> http.client.HTTPResponse:
        connection = http.client.HTTPConnection(self.console, timeout=PATIENCE_S)
        headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": JSON} | headers
        connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
        return connection.getresponse()

    def ask(self, path: str, body: object = None, status: int = 200, headers: dict[str, str] | None = None) -> object:
        paths, method = self.document["paths"], "get" if body is None else "post"
        (route,) = (it for it in paths if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", it), path.partition("?")[0]))
        answer, operation = self.open(path, body, headers or {}), paths[route][method]
        data, kind = answer.read(), answer.getheader("Content-Type")
        assert answer.status == status, data
        content = operation["responses"][str(status)]["content"]
        assert kind in content or not (content or data)
        if status < 300:
            self.answered.add((route, method))
            if body and (taken := operation["requestBody"]["content"].get(JSON)):
                self.validator(taken["schema"]).validate(body)
        if kind != JSON:
            return data
        self.validator(content[JSON]["schema"]).validate(json.loads(data))
        return json.loads(data)

    def check_stream(self) -> None:
        answers = self.document["paths"]["/api/events"]["get"]["responses"]
        schemas, seen = answers["200"]["content"]["text/event-stream"]["x-events"], set()
        with self.open("/api/events", None, {}) as stream:
            for _ in range(3000):
                name, data, _ = (stream.readline().decode().partition(": ")[2].strip() for _ in range(3))
                self.validator(schemas[name]).validate(json.loads(data))
                seen.add(name)
                if seen == set(schemas):
                    self.answered.add(("/api/events", "get"))
                    return


def test_the_document_is_valid_and_every_route_answers_as_it_says(fleet: Fleet) -> None:
    (fleet.folder / "land.geojson").write_text(json.dumps(LAND))
    demo = Demo(fleet, "--chart", "land.geojson")
    api, ship = Api(demo), demo.ship
    openapi_spec_validator.validate(api.document)

    commands = api.document["components"]["schemas"]["Command"]
    names = {it["properties"]["command"]["const"] for it in commands["oneOf"]}
    # `refine` is what the route for more of a picture turns into.
    assert {name for name in names if f"`{name}`" not in MANUAL} == {"refine"}
    for wrong in {"command": "fly"}, {"command": "speed"}, {"command": "hold", "speed_mps": 1}, {"target": "all"}:
        assert not api.validator(commands).is_valid(wrong)
        api.ask("/api/commands", wrong, 400)

    api.ask("/api/fleet")
    with shoal.Payload(demo.port) as payload:
        payload.picture(write_picture(fleet.folder / "a.pgm"), max_bytes=100)
        payload.send("ship", "hello")
        payload.contact("gate")
        wait_until(lambda: payload.sample({"turbidity_ntu": 3}) or list(ship.samples()), "a sample")
        wait_until(lambda: [it.bytes for it in ship.pictures()] == [100] and ship.fleet().done > 0.4, "work is done")
    for command in [
        {"command": "go_to", "target": "x4", "id": "a", "point": {"lat": 38.691, "lon": -9.3}},
        {"command": "vessel", "point": [900, 900], "name": "ferry", "id": None},
        {"command": "keep_out", "points": [[500, 500], [500, 550], [550, 550]]},
        {"command": "add_step", "step": {"task": "wait", "for_s": 5}},
        {"command": "send", "to": "x4", "text": "hello", "id": "b"},
    ]:
        api.ask("/api/commands", command)
    api.ask("/api/messages", {"to": "x1", "base64": "aGk=", "priority": 9})
    api.ask("/api/pictures/1/requests", {"bytes": 64, "region": [0, 0, 32, 32]})
    api.ask("/api/outlines?name=land.geojson", LAND)
    wait_until(lambda: api.ask("/api/fleet")["vessels"], "the vessel shows")
    for name in "samples", "messages", "contacts", "pictures":
        assert api.ask(f"/api/{name}")[name]
    for name in "chart", "log", "backdrop", "pictures/1.png", "samples?after=1&all=true", "openapi.json":
        assert api.ask(f"/api/{name}")
    api.ask("/api/tiles/1/0/0", status=204)
    api.check_stream()
    assert api.answered == {(path, method) for path, methods in api.document["paths"].items() for method in methods}

    api.ask("/api/fleet", status=401, headers={"Authorization": "Bearer wrong"})
    api.ask("/api/fleet", status=403, headers={"Sec-Fetch-Site": "cross-site"})
    api.ask("/api/samples?after=soon", status=400)
    api.ask("/api/pictures/9.png", status=404)
    api.ask("/api/pictures/nine.png", status=404)
    api.ask("/api/messages", {"to": "x4"}, 400)
    api.ask("/api/messages", {"to": "x4", "text": ""}, 415, {"Content-Type": "text/plain"})

"""Holds the logs' map topics against Foxglove's own schemas: foxglove-sdk's, and the JSON Schemas on npm."""

import json
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any

import jsonschema
import pytest
from conftest import SHOAL
from foxglove.messages import GeoJson, LocationFix
from google.protobuf import descriptor_pb2, json_format, message_factory, timestamp_pb2
from mcap.reader import make_reader

JSON_SCHEMAS = "@foxglove/schemas@2.1.0"
MISSION = """
format = 1
name = "map"
[site]
origin = { lat = 0, lon = 10 }
fence = [[-200, -200], [400, -200], [400, 200], [-200, 200]]
keep_out = [[[300, 100], [300, 150], [350, 150], [350, 100]]]
[mission]
area = [[80, -20], [180, -20], [180, 20], [80, 20]]
swath_m = 40
speed_mps = 1.2
[[vehicle]]
name = "x"
count = 2
model = "x300"
"""
Json = dict[str, Any]
# By the log's name and the topic: the schema's name, the schema and the messages.
Topics = dict[tuple[str, str], tuple[str, Json, list[Json]]]


@pytest.fixture(scope="module")
def topics(tmp_path_factory: pytest.TempPathFactory) -> Topics:
    folder = tmp_path_factory.mktemp("run")
    (folder / "map.toml").write_text(MISSION)
    subprocess.run([SHOAL, "sim", "map.toml", "--record", "--quiet", "--out", "run"], cwd=folder, check=True)
    schemas, messages = {}, defaultdict(list)
    for path in Path(folder / "run/logs").iterdir():
        with path.open("rb") as log:
            for schema, channel, message in make_reader(log).iter_messages():
                assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
                schemas[path.stem, channel.topic] = schema
                messages[path.stem, channel.topic].append(json.loads(message.data))
    return {key: (schema.name, json.loads(schema.data), messages[key]) for key, schema in schemas.items()}


def of_foxglove(topics: Topics) -> Topics:
    return {key: topic for key, topic in topics.items() if topic[0].startswith("foxglove.")}


def test_each_station_and_the_chart_have_a_topic(topics: Topics) -> None:
    fixes = [("x1", "/location"), ("x2", "/location")]
    fixes += [("coordinator", f"/location/{name}") for name in ["ship", "x1", "x2"]]
    expected = dict.fromkeys(fixes, "foxglove.LocationFix") | {("coordinator", "/map"): "foxglove.GeoJSON"}
    assert {key: topic[0] for key, topic in of_foxglove(topics).items()} == expected


def test_every_message_is_one_of_the_sdks(topics: Topics) -> None:
    classes = {}
    for schema in (LocationFix.get_schema(), GeoJson.get_schema()):
        classes |= message_factory.GetMessages(descriptor_pb2.FileDescriptorSet.FromString(schema.data).file)
    for name, _, messages in of_foxglove(topics).values():
        for message in messages:
            # Protobuf's JSON writes a time as text, where Foxglove's has two numbers.
            if stamp := message.get("timestamp"):
                text = timestamp_pb2.Timestamp(seconds=stamp["sec"], nanos=stamp["nsec"]).ToJsonString()
                message = message | {"timestamp": text}
            json_format.ParseDict(message, classes[name]())


def test_schemas_and_messages_agree_with_the_json_schemas(topics: Topics, tmp_path: Path) -> None:
    install = ["npm", "install", "--prefix", tmp_path, "--ignore-scripts", "--no-audit", "--no-fund", JSON_SCHEMAS]
    subprocess.run(install, check=True)
    script = "const all = require('@foxglove/schemas/jsonschema'); JSON.stringify([all.LocationFix, all.GeoJSON])"
    printed = subprocess.check_output(["node", "--print", script], cwd=tmp_path)
    official = {schema["title"]: schema for schema in json.loads(printed)}
    for name, schema, messages in of_foxglove(topics).values():
        assert set(schema["properties"]) >= set(official[name]["required"])
        for field, declared in schema["properties"].items():
            # An enumeration has constants there, and no type.
            assert declared["type"] == official[name]["properties"][field].get("type", "integer")
        for validator in map(jsonschema.Draft7Validator, [schema, official[name]]):
            for message in messages:
                validator.validate(message)


def test_a_fix_is_the_agents_belief(topics: Topics) -> None:
    fix = topics["x1", "/location"][2][60]
    time_s = fix["timestamp"]["sec"] + fix["timestamp"]["nsec"] / 1e9
    belief = next(belief for belief in topics["x1", "/belief"][2] if abs(belief["time_s"] - time_s) < 0.01)
    # At the equator a degree is 110,574 m of latitude and 111,319 m of longitude.
    assert fix["latitude"] * 110_574 == pytest.approx(belief["north_m"], abs=0.02)
    assert (fix["longitude"] - 10) * 111_319 == pytest.approx(belief["east_m"], abs=0.02)
    # Chi-squared with two degrees of freedom is under 5.991 with a chance of 95%.
    variance = pytest.approx(belief["radius95_m"] ** 2 / 5.991, rel=0.01)
    assert fix["position_covariance"] == [variance, 0, 0, 0, variance, 0, 0, 0, 0]


def test_the_chart_has_its_shapes_and_their_rings_run_anticlockwise(topics: Topics) -> None:
    charts = [json.loads(message["geojson"])["features"] for message in topics["coordinator", "/map"][2]]
    shapes = {feature["properties"]["kind"]: feature["geometry"] for chart in charts for feature in chart}
    assert shapes["track"]["type"] == "LineString"
    for kind, area_m2 in [("area", 100 * 40), ("fence", 600 * 400), ("keep_out", 50 * 50)]:
        ring = [((lon - 10) * 111_319, lat * 110_574) for lon, lat in shapes[kind]["coordinates"][0]]
        twice_area = sum(a[0] * b[1] - a[1] * b[0] for a, b in zip(ring, ring[1:], strict=False))
        assert ring[0] == ring[-1] and twice_area / 2 == pytest.approx(area_m2, rel=0.001)

"""Opens what `shoal export` writes with xarray, through both of its NetCDF readers, and with GDAL, which QGIS uses."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import xarray
from conftest import SHOAL
from mcap.reader import make_reader
from mcap.writer import Writer

STORED_LOG = Path(__file__).parents[1] / "samples/2/logs/survey/x3.mcap"
NOON_S = 1_772_366_400  # 2026-03-01T12:00:00Z


def write_log(path: Path, zero_s: int, samples: list[dict[str, float]]) -> None:
    """The vehicle runs north at 1 m/s from the stored mission's origin, and samples at 0.5 s, 1.5 s and so on."""
    with STORED_LOG.open("rb") as stored:
        messages = make_reader(stored).iter_messages(topics=["/start", "/mission"], log_time_order=False)
        start, mission = (json.loads(message.data) for _, _, message in messages)
    mission["site"]["origin"] = {"lat": 0.0, "lon": 10.0}
    belief = {"velocity": [1, 0], "radius95_m": 2, "depth_m": 5, "phase": "survey"}
    topics = {
        "/start": [start | {"name": path.stem}],
        "/mission": [mission],
        "/belief": [belief | {"time_s": zero_s + second, "position": [second, 0]} for second in range(3)],
        "/samples": [{"time_s": zero_s + second + 0.5, "values": values} for second, values in enumerate(samples)],
    }
    with path.open("wb") as file:
        writer = Writer(file)
        writer.start()
        for topic, messages in topics.items():
            channel = writer.register_channel(topic, "json", 0)
            for sequence, message in enumerate(messages):
                writer.add_message(channel, zero_s * 10**9, json.dumps(message).encode(), 0, sequence)
        writer.finish()


def export(folder: Path, name: str, zero_s: int = NOON_S) -> Path:
    """The last sample of x3 is after the end of its track, so it has no place."""
    write_log(folder / "x3.mcap", zero_s, [{"turbidity_ntu": 3.5}, {"lat": 7, "2nd O₂/l": 8}, {"turbidity_ntu": 4.5}])
    write_log(folder / "é1.mcap", zero_s, [{"turbidity_ntu": 9}])
    subprocess.run([SHOAL, "export", folder, "--out", folder / name], check=True)
    return folder / name


@pytest.mark.parametrize("engine", ["scipy", "netcdf4"])
def test_xarray_opens_cf_trajectories(tmp_path: Path, engine: str) -> None:
    data = xarray.open_dataset(export(tmp_path, "a.nc"), engine=engine)
    assert data.attrs["featureType"] == "trajectory"
    assert data.trajectory.attrs["cf_role"] == "trajectory_id" and data.row_size.attrs["sample_dimension"] == "obs"
    assert list(np.repeat(data.trajectory.values, data.row_size.values)) == ["x3", "x3", "x3", "é1"]
    assert {"time", "lat", "lon", "depth_m"} <= set(data.turbidity_ntu.coords)
    assert data.time.values[1] == np.datetime64("2026-03-01T12:00:01.500")
    np.testing.assert_array_equal(data.turbidity_ntu, [3.5, np.nan, 4.5, 9])
    # At the equator a degree of latitude is 110,574 m.
    np.testing.assert_allclose(data.lat * 110_574, [0.5, 1.5, np.nan, 0.5], atol=0.002)
    assert data.turbidity_ntu.attrs["units"] == "NTU" and "units" not in data.lat_2.attrs
    assert data.channel_2nd_O__l.attrs["channel"] == "2nd O₂/l"
    assert (data.lat_2[1], data.channel_2nd_O__l[1]) == (7, 8)


def test_a_rehearsal_has_seconds_and_no_date(tmp_path: Path) -> None:
    data = xarray.open_dataset(export(tmp_path, "a.nc", zero_s=0))
    assert list(data.time.values) == [0.5, 1.5, 2.5, 0.5] and data.time.attrs["units"] == "s"


def test_gdal_opens_the_points(tmp_path: Path) -> None:
    path = export(tmp_path, "a.geojson")
    about, _, geometries, fields = pyogrio.raw.read(path)
    columns = dict(zip(about["fields"], fields, strict=True))
    assert about["geometry_type"] == "Point Z" and [shape is None for shape in geometries] == [0, 0, 1, 0]
    np.testing.assert_allclose(pyogrio.read_info(path)["total_bounds"], [10, 0.5 / 110_574, 10, 1.5 / 110_574], 0.002)
    np.testing.assert_array_equal(columns["turbidity_ntu"], [3.5, np.nan, 4.5, 9])
    assert list(columns["vehicle"]) == ["x3", "x3", "x3", "é1"] and columns["2nd O₂/l"][1] == 8
    assert columns["utc"][0] == np.datetime64("2026-03-01T12:00:00.500")

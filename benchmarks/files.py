"""Measure the readers on files of a usual size and of ten times that. Time and memory must grow no faster.

python benchmarks/files.py [rows]

The usual size is 10,000 rows or corners. It reads peak memory as Linux does.
"""

import io
import json
import multiprocessing
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely

from helpers.files import gpx_bytes, kml_bytes, read_outline, read_table, to_metres, workbook_bytes

Reader = Callable[[bytes], object]
MOST_GROWTH = 20


def saved(table: pd.DataFrame, suffix: str) -> bytes:
    """Return samples as a GIS file. A shapefile is zipped."""
    points = shapely.to_wkb(shapely.points(table[["lon", "lat"]]))
    with tempfile.TemporaryDirectory() as folder:
        path, values = Path(folder, f"samples.{suffix}"), [table["value"].to_numpy()]
        pyogrio.raw.write(path, points, values, ["value"], geometry_type="Point", crs="EPSG:4326")
        if suffix != "shp":
            return path.read_bytes()
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for part in Path(folder).iterdir():
                archive.write(part, part.name)
        return file.getvalue()


def files(rows: int) -> Iterator[tuple[str, Reader, bytes]]:
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.random((rows, 3)) / 100 + (3, 45, 6), columns=["lon", "lat", "value"]).round(
        7
    )
    yield "samples, CSV", read_table, table.to_csv(index=False).encode()
    yield "samples, .xlsx", read_table, workbook_bytes(table)
    for suffix in ("geojson", "gpkg", "shp"):
        yield f"samples, .{suffix}", read_table, saved(table, suffix)
    yield "samples, .kml", read_table, kml_bytes(table.index, table["lon"], table["lat"])
    yield "samples, .gpx", read_table, gpx_bytes(table.index, table["lon"], table["lat"])
    turn = np.linspace(0, 2 * np.pi, rows, endpoint=False)
    edge = pd.DataFrame({"lon": 3 + np.cos(turn) / 100, "lat": 45 + np.sin(turn) / 100})
    yield "outline, CSV", read_outline, edge.to_csv(index=False).encode()
    yield "outline, .geojson", read_outline, json.dumps(shapely.Polygon(edge).__geo_interface__).encode()


def megabytes(entry: str) -> float:
    return int(Path("/proc/self/status").read_text().partition(f"{entry}:")[2].split()[0]) / 1000


def measure(read: Reader, content: bytes) -> tuple[float, float]:
    """Return the processor seconds of one reading, and the megabytes that it adds at its peak."""
    to_metres([3], [45])  # Loads the library of projections, which is not what is measured.
    Path("/proc/self/clear_refs").write_text("5")  # Forgets the earlier peak.
    before, began = megabytes("VmRSS"), time.process_time()
    read(content)
    return time.process_time() - began, megabytes("VmHWM") - before


def main(usual: int) -> int:
    results = {}
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for rows in (usual, 10 * usual):
            for name, read, content in files(rows):
                results[name, rows] = len(content) / 1e6, *pool.apply(measure, (read, content))
    table = pd.DataFrame(results, index=["file, MB", "seconds", "memory, MB"]).T.sort_index()
    print(table.round(2).to_string())
    growth = table.xs(10 * usual, level=1) / table.xs(usual, level=1).clip(lower=[0, 0.05, 5])
    too_fast = growth.index[(growth > MOST_GROWTH).any(axis=1)]
    print(f"Growing over {MOST_GROWTH} times for 10 times the rows: {', '.join(too_fast) or 'none'}")
    return int(len(too_fast) > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000))

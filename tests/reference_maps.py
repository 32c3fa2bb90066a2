"""Maps as GEOS and PROJ see them, to judge the ZDB's answers by."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapefile
import shapely
from numpy.typing import NDArray

from harness import run

Floats = NDArray[np.float64]
GEOD = pyproj.Geod(ellps="WGS84")
EQUAL_AREA = pyproj.Transformer.from_crs(4326, 6933, always_xy=True)


def moved(geometry: Any, transformer: pyproj.Transformer) -> Any:
    return shapely.transform(geometry, lambda xy: np.column_stack(transformer.transform(xy[:, 0], xy[:, 1])))


def area_m2(geometry: Any) -> float:
    """Edges are straight in degrees, so each part is scaled to metres where it lies."""
    parts = [part for part in shapely.get_parts(shapely.get_parts(geometry)) if part.area > 0]
    boxes = [part.centroid.buffer(1e-3).envelope for part in parts]
    return float(sum(p.area * moved(box, EQUAL_AREA).area / box.area for p, box in zip(parts, boxes, strict=True)))


class ReferenceMap:
    """The zones of a GeoJSON file or a Shapefile in WGS 84, smallest first."""

    def __init__(self, path: Path, id_field: str) -> None:
        content = shapefile.Reader(path).__geo_interface__ if path.suffix == ".shp" else json.loads(path.read_text())
        self.as_drawn: dict[str, list[Any]] = defaultdict(list)
        for feature in content["features"]:
            geometry = shapely.geometry.shape(feature["geometry"])
            if (prj := path.with_suffix(".prj")).exists():
                geometry = moved(geometry, pyproj.Transformer.from_crs(prj.read_text(), 4326, always_xy=True))
            self.as_drawn[str(feature["properties"][id_field])].append(geometry)
        zones = {zone: _joined(parts) for zone, parts in self.as_drawn.items()}
        self.ids = sorted(zones, key=lambda zone: (moved(zones[zone], EQUAL_AREA).area, zone))
        self.zones = np.array([zones[zone] for zone in self.ids])
        shapely.prepare(self.zones)

    def zones_at(self, lons: Floats, lats: Floats) -> list[str]:
        """The smallest zone that covers each point, or an empty string."""
        zones, points = shapely.STRtree(shapely.points(lons, lats)).query(self.zones, predicate="intersects")
        winners = np.full(len(lons), len(self.ids))
        np.minimum.at(winners, points, zones)
        return list(np.array([*self.ids, ""])[winners])

    def near_borders(self, count: int, within_m: float, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Points from 0.1 mm to `within_m` from anywhere along an edge."""
        vertices, ring = shapely.get_coordinates(
            shapely.get_rings(shapely.get_parts(shapely.get_parts(self.zones))), return_index=True
        )
        starts = random.choice(np.flatnonzero(ring[:-1] == ring[1:]), count)
        on_edge = vertices[starts] + (vertices[starts + 1] - vertices[starts]) * random.random((count, 1))
        distances = 1e-4 + within_m * random.random(count) ** 3
        lons, lats, _ = GEOD.fwd(on_edge[:, 0], on_edge[:, 1], random.uniform(0, 360, count), distances)
        return lons, lats


def _joined(parts: Sequence[Any]) -> Any:
    valid = [part if part.is_valid else shapely.make_valid(part, method="structure") for part in parts]
    return valid[0] if len(valid) == 1 else shapely.union_all(valid)


def feature_collection(zones: Mapping[str, Any]) -> str:
    """GeoJSON with an `id` for each shapely geometry."""
    features = [
        {"type": "Feature", "properties": {"id": zone}, "geometry": geometry.__geo_interface__}
        for zone, geometry in zones.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def look_up(path: Path, lons: Floats, lats: Floats, *options: object) -> list[dict[str, str]]:
    """The rows that `zdb lookup` prints for the points."""
    table = "lat,lon\n" + "".join(f"{lat:.17f},{lon:.17f}\n" for lon, lat in zip(lons, lats, strict=True))
    return list(
        csv.DictReader(io.StringIO(run("zdb", "lookup", path, "--csv", "/dev/stdin", *options, input=table).stdout))
    )

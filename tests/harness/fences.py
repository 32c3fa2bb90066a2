"""Alert areas and their fences as GEOS geometry, read apart from the Rust that they test."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import shapely
from pyproj import Geod, Proj

from .alerts import CAP

GEOD = Geod(ellps="WGS84")


def ring(corners: Sequence[Sequence[float]], near: float) -> shapely.Polygon:
    """The polygon of (latitude, longitude) pairs, with its longitudes moved to within 180° of `near`."""
    return shapely.Polygon([(near + (lon - near + 180) % 360 - 180, lat) for lat, lon in corners])


def disc(lat: float, lon: float, metres: float, near: float) -> shapely.Polygon:
    bearings = np.arange(0, 360, 0.25)
    ones = np.ones_like(bearings)
    lons, lats, _ = GEOD.fwd(lon * ones, lat * ones, bearings, metres * ones)
    return ring(list(zip(lats, lons, strict=True)), near)


def issued_shapes(document: Path, near: float) -> list[shapely.Polygon]:
    """The polygons and circles of a CAP file's first info."""
    first = next(ElementTree.parse(document).iter(f"{CAP}info"))

    def numbers(name: str) -> list[list[list[float]]]:
        texts = [element.text or "" for element in first.iter(CAP + name)]
        return [[[float(number) for number in word.split(",")] for word in text.split()] for text in texts]

    circles = [disc(lat, lon, 1000 * km, near) for (lat, lon), (km,) in numbers("circle")]
    return [ring(corners, near) for corners in numbers("polygon")] + circles


def fence_shapes(wac: str, near: float) -> tuple[list[shapely.Polygon], int]:
    """The shapes of Warning Area Coordinates, and how many points they have."""
    octets, shapes, points = bytes.fromhex(wac), [], 0
    while octets:
        header = int.from_bytes(octets[:2])
        tag, length = header >> 12, header >> 2 & 0x3FF
        bits, octets = "".join(f"{octet:08b}" for octet in octets[2:length]), octets[length:]
        corners = [
            (int(bits[at : at + 22], 2) * 180 / 2**22 - 90, int(bits[at + 22 : at + 44], 2) * 360 / 2**22 - 180)
            for at in range(0, len(bits) - 43, 44)
        ]
        points += len(corners)
        if tag == 2:
            assert corners[0] == corners[-1]
            shapes.append(ring(corners, near))
        elif tag == 3:
            shapes.append(disc(*corners[0], int(bits[44:], 2) * 1000 / 64, near))
    return shapes, points


def sampled_overshoot(fence: shapely.Geometry, original: shapely.Geometry) -> float:
    """The farthest from `original` of many points on and in `fence`, in metres on the ellipsoid."""
    west, south, east, north = fence.bounds
    lattice = np.stack(np.meshgrid(np.linspace(west, east, 120), np.linspace(south, north, 120)), -1).reshape(-1, 2)
    lattice = lattice[shapely.contains_xy(fence, lattice) & ~shapely.contains_xy(original, lattice)]
    samples = np.vstack([shapely.get_coordinates(fence.boundary.segmentize(fence.length / 6000)), lattice])
    projection = Proj(proj="stere", lat_0=(south + north) / 2, lon_0=(west + east) / 2, ellps="WGS84")
    flat = shapely.transform(original.segmentize(0.002), projection, interleaved=False)
    shapely.prepare(flat)
    nearest = shapely.get_coordinates(shapely.shortest_line(flat, shapely.points(*projection(*samples.T))))[::2]
    lons, lats = projection(nearest[:, 0], nearest[:, 1], inverse=True)
    return float(GEOD.inv(lons, lats, samples[:, 0], samples[:, 1])[2].max())

"""JSON messages with sensible defaults. A member given as None is left out."""

from typing import Any

Message = dict[str, Any]

MSC_NUMBER = "12025550108"


def point(lat: float = 38.9, lon: float = -77.03) -> Message:
    """By default in the District of Columbia, zone 11001 of the sample map."""
    return {"shape": "POINT", "point": {"lat": lat, "lon": lon}}


def circle(lat: float = 38.9, lon: float = -77.03, radius: float = 300) -> Message:
    return {**point(lat, lon), "shape": "POINT_UNCERTAINTY_CIRCLE", "uncertainty": radius}


def caller(number: int) -> Message:
    """The identities of one made-up subscriber of the test network 001-01."""
    return {"imsi": f"00101{number:010}", "msisdn": f"1202{5_550_000 + number}"}


def origination(number: int = 1, **members: Any) -> Message:
    """An SLR that asks for an override, with a FastFix coarse enough to need a PSL."""
    defaults = {"overrideEsrk": True, "location": circle(), "ageSeconds": 0}
    return _report("origination", number, {**defaults, **members})


def release(number: int = 1, **members: Any) -> Message:
    return _report("release", number, members)


def _report(event: str, number: int, members: Message) -> Message:
    report = {"event": event, "msc": MSC_NUMBER, **caller(number), **members}
    return {name: value for name, value in report.items() if value is not None}

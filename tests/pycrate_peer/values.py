"""MAP values in pycrate's notation."""

from typing import Any

from harness import MSC_NUMBER, caller

Value = dict[str, Any]

# A circle of 299 m, a fix within 22 m, and a triangle, all in the District of Columbia.
FAST_FIX = bytes.fromhex("10374f3cc9382624")
ELLIPSOID = bytes.fromhex("90374f38c9382900190c08280a43")
POLYGON = bytes.fromhex("53374f6ac9374b374f6ac9391d374bc6c93834")


def tbcd(digits: str, filler: str = "f") -> bytes:
    padded = digits + filler * (len(digits) % 2)
    return bytes.fromhex("".join(padded[at + 1] + padded[at] for at in range(0, len(padded), 2)))


def address(digits: str, nature: int = 0x91) -> bytes:
    return bytes([nature]) + tbcd(digits)


def report(number: int = 1, event: str = "Origination", node: str = MSC_NUMBER, **members: Any) -> Value:
    """An SLR about a numbered caller. In members' names `_` stands for `-`, and None leaves one out."""
    identities = caller(number)
    argument = {
        "lcs-Event": f"emergencyCall{event}",
        "lcs-ClientID": {"lcsClientType": "emergencyServices"},
        "lcsLocationInfo": {"networkNode-Number": address(node)},
        "msisdn": address(identities["msisdn"]),
        "imsi": tbcd(identities["imsi"]),
    }
    if event == "Origination":
        argument["locationEstimate"] = FAST_FIX
        argument["slr-ArgExtensionContainer"] = {"slr-Arg-PCS-Extensions": {"na-ESRK-Request": 0}}
    argument |= {name.replace("_", "-"): value for name, value in members.items()}
    return {name: value for name, value in argument.items() if value is not None}


def key_in(result: Value) -> str:
    """The ESRK of an SLR's result, which must hold nothing else."""
    assert list(result) == ["na-ESRK"]
    assert result["na-ESRK"][0] == 0xA1
    return "".join(f"{octet:02x}"[::-1] for octet in result["na-ESRK"][1:])

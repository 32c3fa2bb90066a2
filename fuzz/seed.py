"""Starts each target's corpus from the test vectors, and from the documents in seeds/, one to a line."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent

ASP_HANDSHAKES = ["0100030100000008", "0100040100000008", "0100030400000008", "0100040300000008"]
DUNA = "01000201000000100012000800000002"
DUPU = "010002050000001800120008000000020204000800000003"


def vectors(part: str) -> list[dict[str, Any]]:
    content = json.loads((HERE.parent / "proto/src" / part / "vectors.json").read_text())
    return list(content["vectors"] if isinstance(content, dict) else content)


def save(target: str, inputs: Iterable[bytes]) -> None:
    folder = HERE / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    for content in inputs:
        (folder / hashlib.sha1(content).hexdigest()).write_bytes(content)


def segmented(tcap: bytes) -> bytes:
    """M3UA DATA that carries a message in two XUDT segments."""
    stream = b""
    for place, part in ((0x81, tcap[:8]), (0x00, tcap[8:])):
        xudt = bytes([0x11, 0x81, 15, 4, 6, 8, 8 + len(part), 2, 0x42, 145, 2, 0x42, 8, len(part), *part])
        data = bytes.fromhex("000000020000000103000000") + xudt + bytes([0x10, 4, place, 1, 2, 3, 0])
        stream += b"\1\0\1\1" + (len(data) + 12).to_bytes(4) + b"\2\x10" + (len(data) + 4).to_bytes(2) + data
    return stream


def main() -> None:
    for documents in (HERE / "seeds").iterdir():
        save(documents.stem, documents.read_bytes().splitlines())
    save("shapes", (bytes.fromhex(vector["hex"]) for vector in vectors("gad")))
    save("broadcast", (bytes.fromhex(vector["hex"]) for vector in vectors("alert")))
    save("broadcast", (bytes.fromhex("01" + vector["cb_data"]) for vector in vectors("alert") if "cb_data" in vector))
    for vector in vectors("ss7/tests"):
        tcap = bytes.fromhex(vector["tcap"])
        # The second form answers the target's open sendRoutingInfoForLCS, and the third its SLR.
        forms = [tcap, tcap.replace(b"\0\0\3\1", b"\0\0\2\2"), tcap.replace(b"\0\0\1\1", b"\0\0\2\3")]
        save("ss7_dialogue", (bytes([len(form), *form]) for form in forms))
        save("ss7_link", [bytes.fromhex("".join([*ASP_HANDSHAKES, vector["m3ua"], DUNA, DUPU])), segmented(tcap)])


if __name__ == "__main__":
    main()

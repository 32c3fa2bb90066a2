"""Connectionless SCCP. pycrate codes the ITU form; it has no ANSI addresses, so those messages are laid out here."""

from dataclasses import dataclass
from typing import Any

from pycrate_mobile import SCCP

from .values import tbcd


@dataclass(frozen=True)
class Party:
    """An address by global title, or by point code if it has no digits."""

    subsystem: int
    digits: str = ""
    point_code: int = 0


@dataclass
class Unitdata:
    called: Party
    calling: Party
    data: bytes

    def encode(self, variant: str) -> bytes:
        if variant == "itu":
            return bytes(SCCP.SCCPUnitData(val=self._itu_fields(self.data)).to_bytes())
        called, calling = _ansi_octets(self.called), _ansi_octets(self.calling)
        pointers = [3, 3 + len(called), 3 + len(called) + len(calling)]
        return bytes([0x09, 0x80, *pointers, len(called), *called, len(calling), *calling, len(self.data), *self.data])

    def returned(self, cause: int) -> bytes:
        """As an ITU UDTS."""
        fields = self._itu_fields(self.data)
        del fields["ProtocolClass"]
        return bytes(SCCP.SCCPUnitDataService(val={**fields, "RetCause": cause}).to_bytes())

    def segments(self, size: int) -> list[bytes]:
        """As ITU XUDTs."""
        parts = [self.data[at : at + size] for at in range(0, len(self.data), size)]
        messages = []
        for index, part in enumerate(parts):
            message = SCCP.SCCPExtUnitData(val={**self._itu_fields(part), "HopCounter": 15})
            segmentation, end = message["Opt"][0], message["Opt"][2]
            segmentation.set_trans(False)
            segmentation[-1].set_val({"F": int(index == 0), "RemainingSeg": len(parts) - 1 - index})
            end.set_trans(False)
            messages.append(message.to_bytes())
        return messages

    @classmethod
    def decode(cls, octets: bytes, variant: str) -> "Unitdata":
        assert octets[0] == 0x09, "not a UDT"
        if variant == "itu":
            message, error = SCCP.parse_SCCP(octets)
            assert not error
            called, calling = (_itu_party(message[name]["Value"]) for name in ("CalledPartyAddr", "CallingPartyAddr"))
            return cls(called, calling, message["Data"].to_bytes()[1:])
        parts = [octets[at + 1 : at + 1 + octets[at]] for at in (index + octets[index] for index in (2, 3, 4))]
        return cls(_ansi_party(parts[0]), _ansi_party(parts[1]), parts[2])

    def _itu_fields(self, data: bytes) -> dict[str, Any]:
        return {
            "ProtocolClass": {"Handling": 8, "Class": 0},
            "CalledPartyAddr": {"Value": _itu_value(self.called)},
            "CallingPartyAddr": {"Value": _itu_value(self.calling)},
            "Data": {"Value": data},
        }


def _itu_value(party: Party) -> dict[str, Any]:
    if not party.digits:
        indicator = {"RoutingInd": 1, "GTInd": 0, "SSNInd": 1, "PCInd": 1}
        return {"AddrInd": indicator, "PC": party.point_code, "SSN": party.subsystem}
    title = [0, 1, 2 - len(party.digits) % 2, 0, 4, tbcd(party.digits, "0")]
    return {"AddrInd": {"GTInd": 4, "SSNInd": 1}, "SSN": party.subsystem, "GT": title}


def _itu_party(value: Any) -> Party:
    if value["AddrInd"]["RoutingInd"].get_val():
        return Party(value["SSN"].get_val(), point_code=value["PC"].get_val())
    return Party(value["SSN"].get_val(), value["GT"].get_alt().get_addr())


def _ansi_octets(party: Party) -> bytes:
    if not party.digits:
        return bytes([0xC3, party.subsystem]) + party.point_code.to_bytes(3, "little")
    return bytes([0x89, party.subsystem, 10]) + tbcd(party.digits, "0")


def _ansi_party(octets: bytes) -> Party:
    if octets[0] == 0xC3:
        return Party(octets[1], point_code=int.from_bytes(octets[2:], "little"))
    assert octets[0] == 0x89
    # North American numbers have 11 digits, so the last half octet is filler.
    return Party(octets[1], "".join(f"{octet:02x}"[::-1] for octet in octets[3:])[:11])

"""TCAP and MAP on a link, driven step by step from a test."""

import itertools
import struct
from dataclasses import dataclass
from typing import Any

from pycrate_asn1dir.TCAP_MAP import TCAP_MAP_Messages

from harness import MSC_NUMBER

from .link import Link, Message
from .sccp import Party, Unitdata
from .values import Value

GMLC_NUMBER = "12025550145"
TCAP = TCAP_MAP_Messages.TCAP_MAP_Message
ENQUIRY = (0, 4, 0, 0, 1, 0, 38, 3)
RESULTS = {83: "ProvideSubscriberLocation-Res", 85: "RoutingInfoForLCS-Res"}

_transactions = itertools.count(1)


@dataclass
class Invoke:
    """A request from the GMLC."""

    unitdata: Unitdata
    transaction: bytes
    context: tuple[int, ...]
    operation: int
    argument: Value


@dataclass
class Node:
    link: Link
    variant: str = "itu"
    point_code: int = 2
    gmlc_point_code: int = 1
    party: Party = Party(8, MSC_NUMBER)  # noqa: RUF009
    gmlc: Party = Party(145, GMLC_NUMBER)  # noqa: RUF009

    def close(self) -> None:
        self.link.close()

    def report(self, argument: Value) -> Any:
        """Sends an SLR and gives its result."""
        transaction, begin = self.begin(argument)
        self.send(begin)
        return self.result(transaction)

    def begin(self, argument: Value) -> tuple[bytes, bytes]:
        """A transaction id, and an SLR that has it."""
        transaction = next(_transactions).to_bytes(4)
        invoke = {"opcode": ("local", 86), "argument": ("SubscriberLocationReport-Arg", argument)}
        message = {"otid": transaction, **_portions("dialogueRequest", ENQUIRY, {}, "invoke", invoke)}
        return transaction, _encode("begin", message)

    def result(self, transaction: bytes) -> Any:
        """The result of an SLR, or its error code."""
        _, end = self.receive("end", transaction)
        response = end["dialoguePortion"]["encoding"][1][1][1]
        assert (response["result"], response["application-context-name"]) == (0, ENQUIRY)
        [(_, (kind, component))] = end["components"]
        assert component["invokeId"] == ("present", 1)
        return component["errcode"][1] if kind == "returnError" else component["result"]["result"][1]

    def next_invoke(self) -> Invoke:
        unitdata, begin = self.receive("begin")
        [(_, (_, invoke))] = begin["components"]
        context = begin["dialoguePortion"]["encoding"][1][1][1]["application-context-name"]
        return Invoke(unitdata, begin["otid"], context, invoke["opcode"][1], invoke["argument"][1])

    def answer(self, invoke: Invoke, result: Value | int) -> None:
        """Ends the dialogue with a result, or with the error that has this code."""
        component: Value
        if isinstance(result, int):
            kind, component = "returnError", {"errcode": ("local", result)}
        else:
            parameter = {"opcode": ("local", invoke.operation), "result": (RESULTS[invoke.operation], result)}
            kind, component = "returnResult", {"result": parameter}
        accepted = {"result": 0, "result-source-diagnostic": ("dialogue-service-user", 0)}
        portions = _portions("dialogueResponse", invoke.context, accepted, kind, component)
        self.send(_encode("end", {"dtid": invoke.transaction, **portions}))

    def send(self, tcap: bytes) -> None:
        self.send_sccp(self.unitdata(tcap).encode(self.variant))

    def send_sccp(self, sccp: bytes) -> None:
        self.link.send("DATA", **self._data(sccp))

    def unitdata(self, tcap: bytes) -> Unitdata:
        return Unitdata(self.gmlc, self.party, tcap)

    def m3ua(self, tcap: bytes) -> bytes:
        """What `send` would write."""
        return Message("DATA", self._data(self.unitdata(tcap).encode(self.variant))).encode()

    def receive(self, kind: str, transaction: bytes | None = None) -> tuple[Unitdata, Value]:
        """The first TCAP message of this kind, and for this transaction if one is given."""
        found: list[tuple[Unitdata, Value]] = []

        def wanted(message: Message) -> bool:
            if message.kind != "DATA":
                return False
            unitdata = self.open(message)
            TCAP.from_ber(unitdata.data)
            name, value = TCAP.get_val()
            found.append((unitdata, value))
            return bool(name == kind and transaction in (None, value.get("dtid")))

        self.link.first(wanted)
        return found[-1]

    def open(self, message: Message) -> Unitdata:
        """Checks that DATA is properly addressed to this node, and gives what is in it."""
        data = message.parameters["data"]
        assert struct.unpack(">IIBB", data[:10]) == (self.gmlc_point_code, self.point_code, 3, self._network)
        assert message.parameters.get("context") == self.link.context.get("context")
        return Unitdata.decode(data[12:], self.variant)

    @property
    def _network(self) -> int:
        return 2 if self.variant == "ansi" else 0

    def _data(self, sccp: bytes) -> dict[str, bytes]:
        label = struct.pack(">IIBBxx", self.point_code, self.gmlc_point_code, 3, self._network)
        return {**self.link.context, "data": label + sccp}


def _portions(pdu: str, context: tuple[int, ...], members: Value, kind: str, component: Value) -> Value:
    dialogue = (pdu, {"protocol-version": (1, 1), "application-context-name": context, **members})
    return {
        "dialoguePortion": {
            "direct-reference": (0, 0, 17, 773, 1, 1, 1),
            "encoding": ("single-ASN1-type", ("DialoguePDU", dialogue)),
        },
        "components": [("basicROS", (kind, {"invokeId": ("present", 1), **component}))],
    }


def _encode(kind: str, message: Value) -> bytes:
    TCAP.set_val((kind, message))
    return bytes(TCAP.to_ber())

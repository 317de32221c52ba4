"""The far end of Modbus RTU: frames, and floats in pairs of registers."""

import struct
from abc import abstractmethod

from tgalife.simulators.bench import Bench
from tgalife.simulators.device import Device

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3


class Refused(Exception):
    """Its argument is the Modbus exception code."""


def _crc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [value >> 1 ^ (0xA001 if value & 1 else 0) for value in table]
    return table


_CRC_TABLE = _crc_table()


def sealed(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return body + crc.to_bytes(2, "little")


def to_words(value: float) -> list[int]:
    """High word first."""
    return list(struct.unpack(">HH", struct.pack(">f", value)))


def from_words(words: list[int]) -> float:
    return float(struct.unpack(">f", struct.pack(">HH", *words))[0])


class ModbusDevice(Device):
    def __init__(self, bench: Bench, address: int) -> None:
        super().__init__(bench)
        self._address = address
        self.memory_writes = 0

    @abstractmethod
    def read(self, register: int, count: int) -> list[int]: ...

    @abstractmethod
    def write(self, register: int, words: list[int]) -> None: ...

    def request_length(self, buffer: bytearray) -> int:
        if len(buffer) < 8:
            return 0
        length = 9 + buffer[6] if buffer[1] == 16 else 8
        return length if len(buffer) >= length else 0

    def answer(self, request: bytes) -> bytes:
        if request[0] != self._address or sealed(request[:-2]) != request:
            return b""
        try:
            return sealed(self._carry_out(request))
        except Refused as refusal:
            return sealed(bytes((self._address, request[1] | 0x80, refusal.args[0])))

    def _carry_out(self, request: bytes) -> bytes:
        function, register, number = struct.unpack(">BHH", request[1:6])
        if function in (3, 4):
            if not 1 <= number <= 32:
                raise Refused(ILLEGAL_VALUE)
            words = self.read(register, number)
            return request[:2] + struct.pack(f">B{number}H", 2 * number, *words)
        if function == 6:
            self.write(register, [number])
        elif function == 16 and request[6] == 2 * number:
            try:
                self.write(register, list(struct.unpack(f">{number}H", request[7:-2])))
            except Refused as refusal:
                if refusal.args[0] != ILLEGAL_ADDRESS:  # that one is discarded without a word
                    raise
        else:
            raise Refused(ILLEGAL_FUNCTION)
        return request[:6]

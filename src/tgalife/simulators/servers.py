"""Put a simulated device at the far end of a loopback socket or a pty."""

import os
import select
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

from tgalife.errors import InputError
from tgalife.simulators.device import Device
from tgalife.simulators.faults import Wire

_TICK_S = 0.05
_MAX_REQUEST_BYTES = 4096


def _converse(wire: Wire, buffer: bytearray, send: Callable[[bytes], object]) -> None:
    while length := wire.device.request_length(buffer):
        request = bytes(buffer[:length])
        del buffer[:length]
        wire.deliver(request, send)
    del buffer[:-_MAX_REQUEST_BYTES]


@contextmanager
def _in_thread(serve: Callable[[threading.Event], None]) -> Iterator[None]:
    stop = threading.Event()
    thread = threading.Thread(target=serve, args=(stop,), name="simulator", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(timeout=5)


@contextmanager
def serve_socket(device: Device, port: int = 0, part: str = "tga") -> Iterator[str]:
    """Yields the pyserial URL. Port 0 takes a free one."""
    wire = Wire(device, part)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on port {port} ({error}); choose another.") from None

    def serve(stop: threading.Event) -> None:
        buffers: dict[socket.socket, bytearray] = {}
        while not stop.is_set():
            for ready in select.select([listener, *buffers], [], [], _TICK_S)[0]:
                if ready is listener:
                    client = listener.accept()[0]
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    buffers[client] = bytearray()
                    continue
                with suppress(OSError):
                    if data := ready.recv(4096):
                        buffers[ready] += data
                        _converse(wire, buffers[ready], ready.sendall)
                        continue
                del buffers[ready]
                ready.close()
        for client in buffers:
            client.close()

    with closing(listener), _in_thread(serve):
        yield f"socket://127.0.0.1:{listener.getsockname()[1]}"


@contextmanager
def serve_pty(device: Device, part: str = "tga") -> Iterator[str]:
    """Yields the path of the serial device."""
    if sys.platform == "win32":
        raise InputError("Windows has no ptys; use a socket instead.")
    import tty

    wire = Wire(device, part)
    ours, theirs = os.openpty()
    tty.setraw(theirs)

    def send(reply: bytes) -> None:
        while reply and select.select([], [ours], [], 1.0)[1]:
            reply = reply[os.write(ours, reply[:1024]) :]

    def serve(stop: threading.Event) -> None:
        buffer = bytearray()
        while not stop.is_set():
            if select.select([ours], [], [], _TICK_S)[0]:
                buffer += os.read(ours, 4096)
                with suppress(ConnectionError):  # a pty cannot be unplugged, so it is silent
                    _converse(wire, buffer, send)

    try:
        with _in_thread(serve):
            yield os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)

"""A transport that holds one conversation, and fails on any other."""

from contextlib import contextmanager
from unittest import mock

from tgalife.config.instruments import Connection

CONNECTION = Connection(port="scripted", timeout_s=0.01)


class Script:
    """Each exchange is a request, then the chunks of its reply."""

    def __init__(self, exchanges):
        self.exchanges = list(exchanges)
        self.chunks = []

    def write(self, data):
        assert self.exchanges, f"unexpected {data!r}"
        request, *reply = self.exchanges.pop(0)
        assert data == request
        self.chunks += reply

    def read(self):
        chunk = self.chunks.pop(0) if self.chunks else b""
        if isinstance(chunk, Exception):
            raise chunk
        return chunk

    def unread(self):
        return self.read()

    def close(self):
        self.chunks.clear()


@contextmanager
def conversation(*exchanges):
    script = Script(exchanges)
    with mock.patch("tgalife.drivers.link.open_transport", return_value=script):
        yield script
    assert not script.exchanges, "the conversation was not finished"

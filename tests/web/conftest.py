import socket
import threading
from contextlib import ExitStack

import httpx
import pytest

from tests.nights import write_lab
from tgalife.config.lab import load_lab
from tgalife.config.web import TOKEN_VARIABLE, Web
from tgalife.storage.store import Store
from tgalife.web.server import serve_on


@pytest.fixture(autouse=True)
def _no_token(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)


@pytest.fixture
def lab(request, tmp_path):
    on_postgres = getattr(request, "param", None) == "postgresql"
    url = request.getfixturevalue("postgres").new_database() if on_postgres else None
    return load_lab(write_lab(tmp_path, url))


@pytest.fixture
def store(lab):
    with Store(lab.store) as opened:
        yield opened


@pytest.fixture
def connect(lab):
    """Starts a real server with those [web] settings, and gives a client of it."""
    with ExitStack() as stack:

        def start(lab=lab, **settings):
            listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            stop = threading.Event()
            thread = threading.Thread(target=serve_on, args=(listener, lab, Web(**settings), stop))
            thread.start()
            stack.callback(thread.join)
            stack.callback(stop.set)
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            return stack.enter_context(httpx.Client(base_url=url, timeout=60, trust_env=False))

        yield start


@pytest.fixture
def client(connect):
    return connect()

import socket

import httpx

from tests.nights import write_campaign, write_lab
from tests.processes import dashboard_url, eventually, started
from tgalife.config.web import TOKEN_VARIABLE, Web
from tgalife.storage.campaigns import list_runs
from tgalife.web import server


def test_another_address_needs_a_token(cli, tmp_path, monkeypatch):
    write_lab(tmp_path)
    outcome = cli("serve", "--host", "0.0.0.0")
    assert (outcome.code, TOKEN_VARIABLE in outcome.err) == (2, True)
    monkeypatch.setenv(TOKEN_VARIABLE, "from outside")
    assert Web(token="from the file").settled("0.0.0.0", None).token == "from outside"


def test_a_free_port_stands_in_for_the_default(monkeypatch, caplog):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr(server, "DEFAULT_PORT", taken.getsockname()[1])
        with server._listen(Web()) as listener:
            assert listener.getsockname() != taken.getsockname()
    assert "is in use" in caplog.text


def test_a_port_in_use_does_not_hold_up_the_rigs(cli, tmp_path, store):
    cli("submit", write_campaign(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with started(tmp_path, "serve", "--port", port):
            eventually(lambda: list_runs(store)[0]["state"] == "completed")
            eventually(lambda: b"no dashboard yet" in (tmp_path / "output.txt").read_bytes())
            taken.close()
            assert dashboard_url(tmp_path) == f"http://127.0.0.1:{port}/"


def test_the_demo_shows_a_night_in_progress(tmp_path):
    with (
        started(tmp_path, "demo", "--serve", "--port", 0),
        httpx.Client(base_url=dashboard_url(tmp_path), timeout=60, trust_env=False) as client,
    ):
        eventually(lambda: client.get("/api/runs/1/curve").json()["samples"])
        assert client.get("/api/status").json()["queue"][0]["state"] == "running"
        assert client.get("/api/health").status_code == 200

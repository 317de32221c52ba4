"""Requests and replies, against a server of canned answers. The stand-in takes no part."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.nights import write_campaign
from tests.vendor_nights import RAMPS, write_trios_lab
from tgalife.config.lab import load_lab
from tgalife.config.shipped import example
from tgalife.config.trios import TOKEN_VARIABLE
from tgalife.drivers.trios import NotDone, TriosClient, TriosError

OWN = "/api/v1/instruments/1"
TOKEN = "eyJhbGciOi.s3cret+Token/1"
SHIPPED = example("sdt650-request.toml").read_text(encoding="utf-8")


def success(data):
    return 200, {"success": True, "data": data}


@pytest.fixture
def server(monkeypatch):
    """Its `replies` are by route, and it keeps what it was `asked`."""
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)

    class Canned(BaseHTTPRequestHandler):
        def do_GET(self):
            content = self.rfile.read(int(self.headers["Content-Length"] or 0))
            body = json.loads(content) if content else None
            made.asked.append((self.command, self.path, body, self.headers["Authorization"]))
            status, reply = made.replies.get(self.path.partition("?")[0], success({}))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(reply if isinstance(reply, bytes) else json.dumps(reply).encode())

        do_POST = do_DELETE = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Canned) as made:
        made.url, made.asked = f"http://127.0.0.1:{made.server_port}", []
        made.replies = {
            "/api/info": (200, {"model": "SDT 650"}),
            f"{OWN}/status": success({"instrumentIsBusy": False}),
            f"{OWN}/queue/status": success({"isRunning": False}),
            f"{OWN}/queue/experiments": success([]),
        }
        threading.Thread(target=made.serve_forever, args=(0.01,), daemon=True).start()
        yield made
        made.shutdown()


@pytest.fixture
def client(server, tmp_path):
    config = load_lab(write_trios_lab(tmp_path, url=server.url)).instruments["tga1"]
    with TriosClient(config, server.url) as made:
        yield made


def validated(server):
    return [body["newExperiments"][0] for _, path, body, _ in server.asked if "/validate" in path]


def test_a_ramp_and_a_hold_have_the_keys_of_the_reference(cli, server, tmp_path):
    write_trios_lab(tmp_path, url=server.url, pan_type="Platinum HT")
    write_campaign(tmp_path, RAMPS | {"first_pan": 4})
    assert cli("check", "campaign.toml", "--connect").code == 0
    method, path, body, _ = next(one for one in server.asked if one[0] != "GET")
    assert (method, path) == ("POST", f"{OWN}/queue/experiments/validate?queueType=running")
    assert body == {
        "newExperiments": [
            {
                "experimentKind": "dualSample",
                "name": "night-5K",
                "sampleInfo": {
                    "sampleAName": "night-5K",
                    "sampleAPan": {"trayPosition": 4, "panType": "Platinum HT"},
                    "operator": "tgalife",
                    "project": "night",
                    "notes": "PTFE, 5 K/min",
                },
                "filePaths": {"fileDirectory": str(tmp_path / "data"), "tokens": "<SAMPLENAME>"},
                "procedure": {
                    "procedureName": "5 K/min",
                    "testType": "Custom",
                    "segments": [
                        {"type": "Isothermal", "isothermTimeMin": 10},
                        {"type": "Ramp", "rampRateDegCPerMin": 30, "finalTemperatureC": 420},
                        {"type": "Isothermal", "isothermTimeMin": 5},
                        {"type": "Ramp", "rampRateDegCPerMin": 5, "finalTemperatureC": 570},
                    ],
                    "advancedOptions": {
                        "skipWeightStabilization": False,
                        "airCoolEnable": True,
                        "coolUntilTemperatureC": 50,
                        "endOfRunDelayMin": 0,
                    },
                },
            }
        ]
    }
    assert {path for method, path, *_ in server.asked if method != "GET"} == {path}


def test_changes_go_to_the_routes_of_the_reference(client, server):
    client.add({"name": "x"})
    client.start()
    client.stop()
    client.remove("a/7")
    assert [one[:3] for one in server.asked] == [
        (
            "POST",
            f"{OWN}/queue/experiments/new?queueType=running",
            {"newExperiments": [{"name": "x"}]},
        ),
        ("POST", "/api/control/start?waitForReady=false", None),
        ("POST", "/api/control/stop", None),
        ("DELETE", f"{OWN}/queue/experiments/a%2F7", None),
    ]


def test_users_text_stays_text(cli, server, tmp_path):
    write_trios_lab(tmp_path, url=server.url)
    name = '..\\<DATE> "{pan}"'
    write_campaign(tmp_path, RAMPS, name=name, material={"name": "{segments}"})
    cli("check", "campaign.toml", "--connect")
    sample = validated(server)[0]["sampleInfo"]
    assert (sample["project"], sample["notes"]) == (name, "{segments}, 5 K/min")
    assert sample["sampleAName"] == "..-DATE-pan-5K"


@pytest.mark.parametrize(
    ("data", "count"),
    [([{"id": 1}], 1), ({"count": 0, "experiments": []}, 0), ({"items": [{}], "warnings": []}, 1)],
)
def test_a_listing_is_read_where_it_leaves_no_doubt(client, server, data, count):
    server.replies[f"{OWN}/queue/experiments"] = success(data)
    assert len(client.experiments()) == count


@pytest.mark.parametrize(
    ("reply", "words", "is_surely_not_done"),
    [
        (success({"count": 3, "warnings": []}), '"count": 3', False),
        (success(None), '"data": null', False),
        ((200, {"data": []}), '{"data": []}', False),
        ((200, b"<html>Sign in\x1b[2J"), "<html>Sign in [2J", False),
        ((200, b"[" * 100_000), "[[[", False),
        ((200, b" " * 5_000_000), "does not end", False),
        ((302, b"moved"), "HTTP 302", False),
        ((500, {"error": {"message": "disk full"}}), "(HTTP 500): disk full.", False),
        ((409, {"error": {"message": "lid open", "canForce": True}}), "lid open", True),
        ((200, {"success": False, "error": {"message": "no key"}}), "no key", True),
        ((404, b"Not found"), "instrument_id", True),
        ((401, b""), TOKEN_VARIABLE, True),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_other_reply_stops_and_is_quoted(client, server, reply, words, is_surely_not_done):
    server.replies[f"{OWN}/queue/experiments"] = reply
    with pytest.raises(TriosError) as caught:
        client.experiments()
    assert words in str(caught.value)
    assert (isinstance(caught.value, NotDone), len(server.asked)) == (is_surely_not_done, 1)


@pytest.mark.parametrize(
    ("data", "errors"),
    [
        (None, []),
        ({"hasErrors": False, "count": 0}, []),
        ({"errors": [{"message": "Pan dropped."}, "Low gas"]}, ["Pan dropped", "Low gas"]),
        ({"hasErrors": False, "checkedAt": "12:00:01"}, []),
        ({"lastCode": 17, "checkedAt": "12:00:01"}, ['{"lastCode": 17}']),
    ],
)
def test_errors_are_passed_on_in_any_shape(client, server, data, errors):
    server.replies[f"{OWN}/errors"] = success(data)
    assert client.errors() == errors


@pytest.mark.parametrize("saved", ["{}", "\ufeffBearer {}\r\n", '"{}"', None])
def test_the_token_is_sent_and_shown_nowhere(cli, server, tmp_path, monkeypatch, saved):
    monkeypatch.setenv(TOKEN_VARIABLE, "other" if saved else TOKEN)
    write_trios_lab(tmp_path, url=server.url, token_file=saved and "token.txt")
    (tmp_path / "token.txt").write_text((saved or "").format(TOKEN), encoding="utf-8")
    said = json.dumps({"error": {"message": f"{TOKEN} has expired"}})
    server.replies[f"{OWN}/status"] = (401, said.replace("+", "\\u002B").encode())
    done = cli("commission", "tga1")
    (transcript,) = (tmp_path / "tgalife-state").rglob("*.jsonl")
    assert {header for *_, header in server.asked} == {f"Bearer {TOKEN}"}
    assert (done.code, "*** has expired" in done.err) == (1, True)
    assert "s3cret" not in done.out + done.err + transcript.read_text()


def test_a_token_that_no_header_could_hold_is_not_quoted(cli, server, tmp_path, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "s3cret\nX: ü")
    write_trios_lab(tmp_path, url=server.url)
    done = cli("check", "--connect")
    assert (done.code, "s3cret" in done.out + done.err, server.asked) == (1, False, [])


@pytest.mark.parametrize(
    "reply",
    [
        (400, {"error": {"message": "no sampleBPan"}}),
        success([{"isValid": False, "why": "no sampleBPan"}]),
    ],
)
def test_a_run_queued_by_hand_becomes_a_template_when_ours_is_refused(cli, server, tmp_path, reply):
    by_hand = {
        "experimentKind": "single",
        "sampleInfo": {"sampleName": "mine", "pan": {"trayPosition": 9}, "notes": None},
        "procedure": {"segments": [{"type": "SelectGas", "gas": 1}]},
    }
    server.replies[f"{OWN}/queue/experiments"] = success({"experiments": [{"id": 7}]})
    server.replies[f"{OWN}/queue/experiments/7"] = success(by_hand)
    server.replies[f"{OWN}/queue/experiments/validate"] = reply
    write_trios_lab(tmp_path, url=server.url)
    done = cli("check", "--connect")
    (draft,) = (tmp_path / "tgalife-state").rglob("*.toml")
    assert (done.code, "no sampleBPan" in done.err) == (1, True)
    assert ("SDT 650" in done.out, str(draft) in done.out) == (True, True)
    assert "SelectGas" in draft.read_text()

    del server.replies[f"{OWN}/queue/experiments/validate"]
    write_trios_lab(tmp_path, url=server.url, request=str(draft))
    assert cli("check", "--connect").code == 0
    assert validated(server)[-1]["sampleInfo"] == {
        "sampleName": "tgalife-trial",
        "pan": {"trayPosition": 1},
    }


def own_template(folder, text):
    Path(folder, "mine.toml").write_text(text, encoding="utf-8")
    return "mine.toml"


WITH_GAS = SHIPPED + (
    'gas = [{ type = "Gas", number = "{gas}" }, { type = "Flow", rate = "{flow_ml_per_min}" }]\n'
    'modulate = { type = "Modulate", by = "{amplitude_k}", every = "{period_s}" }\n'
    "[gases]\nnitrogen = 1\n"
)
MODULATED = {"kind": "modulated", "rate_k_per_min": 2, "from_c": 400, "to_c": 600}


def test_what_the_request_cannot_say_is_on_the_sheet_or_refused(cli, tmp_path):
    write_trios_lab(tmp_path)
    write_campaign(tmp_path, RAMPS | {"gas": "air", "stop_at_loss_percent": 25})
    for command in ("check", "submit"):
        shown = cli(command, "campaign.toml").out
        assert "Select air at 50 mL/min in TRIOS" in shown
        assert ("No run can stop at 25 % loss" in shown, "or until" in shown) == (True, False)
    write_campaign(tmp_path, RAMPS)
    assert "cannot switch TRIOS to nitrogen" in cli("submit", "campaign.toml").err
    write_campaign(tmp_path, MODULATED)
    assert "cannot do" in cli("check", "campaign.toml").err


def test_a_laboratorys_template_can_say_more(cli, server, tmp_path):
    write_trios_lab(tmp_path, url=server.url, request=own_template(tmp_path, WITH_GAS))
    write_campaign(tmp_path, MODULATED)
    assert "Select" not in cli("check", "campaign.toml", "--connect").out
    segments = validated(server)[0]["procedure"]["segments"]
    assert segments[:2] == [{"type": "Gas", "number": 1}, {"type": "Flow", "rate": 50}]
    assert segments[-2] == {"type": "Modulate", "by": 5, "every": 200}
    write_campaign(tmp_path, MODULATED | {"gas": "air"})
    assert "[gases] lacks air" in cli("check", "campaign.toml").err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"{to_c}"', "600", 'segments.ramp must use "{to_c}"'),
        ("{pan_type}", "{pantype}", "did you mean 'pan_type'"),
        ("airCoolEnable", "Force", "never sent"),
        ("hold = ", "# ", "segments.hold is missing"),
        ('"tgalife"', "2026-01-01", "operator"),
    ],
)
def test_a_faulty_template_is_refused(cli, tmp_path, old, new, words):
    write_trios_lab(tmp_path, request=own_template(tmp_path, SHIPPED.replace(old, new)))
    done = cli("check")
    assert (done.code, words in done.err) == (2, True), done.err


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"request": "tga5500"}, 'only "sdt650" ships'),
        ({"url": "127.0.0.1:8080"}, "should be like"),
        ({"url": "http://lab:s3cret@127.0.0.1"}, "token_file"),
        ({"token": "s3cret"}, "token_file"),
        ({"start": "yes"}, "boolean"),
    ],
)
def test_a_faulty_lab_file_is_refused(cli, tmp_path, keys, words):
    write_trios_lab(tmp_path, **keys)
    done = cli("check")
    assert (done.code, words in done.err, "s3cret" in done.err) == (2, True, False), done.err

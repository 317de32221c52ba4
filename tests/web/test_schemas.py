"""What /openapi.json promises, and that the routes keep to it."""

import re

import pytest

from tests.exported import table
from tests.nights import QUICK, campaign_text, night
from tests.typed import assert_json_is
from tgalife.acquisition.control import Live
from tgalife.storage import instruments as stored_instruments
from tgalife.storage import queue
from tgalife.storage.store import Store, StoreUnavailable
from tgalife.web import campaigns, instruments, monitoring
from tgalife.web.answers import Problem

ROUTES = {
    (method, route.path_format): route
    for module in (campaigns, instruments, monitoring)
    for route in module.router.routes
    for method in route.methods
}
JSON_ROUTES = ROUTES.keys() - {("GET", "/metrics"), ("GET", "/api/campaigns/example")}
EXTEND = ("POST", "/api/campaigns/{campaign_id}/extend")  # which needs a night behind it


def declared(route, status_code):
    if status_code == (route.status_code or 200):
        return route.response_model
    return route.responses.get(status_code, {"model": Problem})["model"]


@pytest.fixture
def ask(client):
    """Makes a request, and holds the answer against its route's type for that status."""

    def ask(method, path, status_code, number=1, **request):
        response = client.request(
            method, path.format(campaign_id=number, run_id=number, name="tga1"), **request
        )
        assert response.status_code == status_code, response.text
        assert_json_is(declared(ROUTES[method, path], status_code), response.text)
        if response.is_success:
            ask.succeeded.add((method, path))
        return response.json()

    ask.succeeded = set()
    return ask


def test_every_json_route_has_a_schema_and_every_route_one_for_errors(client):
    response = client.get("/openapi.json")
    document = response.json()
    for method, path in JSON_ROUTES:
        code = str(ROUTES[method, path].status_code or 200)
        answer = document["paths"][path][method.lower()]["responses"][code]
        schema = answer["content"]["application/json"]["schema"]
        assert "$ref" in schema.get("items", schema), path
    for path, operations in document["paths"].items():
        for operation in operations.values():
            assert "422" not in operation["responses"], path  # a bad request gets 400
            error = operation["responses"]["default"]["content"]["application/json"]["schema"]
            assert error["$ref"].endswith("/Problem")
    named = set(re.findall(r"#/components/schemas/([\w-]+)", response.text))
    assert named <= document["components"]["schemas"].keys()


def test_answers_are_as_declared(ask, client, store):
    text = campaign_text(QUICK | {"spare_pans": 1}, start="2099-01-01T18:00:00Z", repeat="daily")
    assert (
        ask("POST", "/api/campaigns/check", 200, content=text)["start_at"]
        == "2099-01-01T18:00:00+00:00"
    )
    ask("POST", "/api/campaigns", 201, content=text)
    ask("POST", "/api/campaigns/{campaign_id}/abort", 202)
    assert ask("POST", "/api/campaigns/{campaign_id}/resume", 202)["pans"]
    client.post("/api/imports", files={"files": ("a.csv", table(20))})

    energy = {"value": 150.0, "low": None, "high": None}
    live = Live("running", 1, "night", temperature_c=300.5, energy_kj_per_mol=energy).heartbeat()
    stored_instruments.beat(store, {"tga1": live})
    ask("GET", "/api/health", 200)
    stored_instruments.beat(store, {"tga1": live | {"stalls": [("disk", None, "it is full")]}})
    with store.write() as connection:
        stored_instruments.update_instrument(connection, "tga1", alarm="too hot")
        queue.add_event(connection, "safety_trip", "too hot", data={"furnace_c": 1100})
    assert all(ask("GET", "/api/status", 200).values())
    ask("POST", "/api/instruments/{name}/confirm", 200, json={"what": "alarm"})

    assert len(ask("GET", "/api/campaigns", 200)) == 2
    assert ask("GET", "/api/campaigns/{campaign_id}", 200)["events"]
    assert ask("GET", "/api/campaigns/{campaign_id}", 200, number=2)["jobs"]
    imported = ask("GET", "/api/runs", 200)[-1]
    assert ask("GET", "/api/runs/{run_id}/curve", 200, number=imported["id"])["time_s"]
    assert ask.succeeded == JSON_ROUTES - {EXTEND}


def test_an_extension_is_as_declared(ask, tmp_path):
    with night(tmp_path) as finished:
        finished.run()
    assert ask(*EXTEND, 202)["runs"]
    assert "has not ended" in ask(*EXTEND, 400)["detail"]


def test_errors_are_as_declared(ask, monkeypatch):
    ask("POST", "/api/campaigns", 400, content="name =")
    ask("GET", "/api/campaigns/{campaign_id}", 400, number="x")
    ask("GET", "/api/runs/{run_id}/curve", 404)
    ask("POST", "/api/instruments/{name}/confirm", 409, json={"what": "alarm"})
    ask("GET", "/api/health", 503)

    def away(_):
        raise StoreUnavailable("the store is away")

    monkeypatch.setattr(Store, "open", away)
    assert ask("GET", "/api/status", 503)["stalls"]
    ask("GET", "/api/runs", 503)

"""A real service: its routes as it describes them, what they answer, and its metrics."""

from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.processes import dashboard_url, eventually, started
from tests.release import commands, inputs
from tests.release.facts import REQUIRED

_LIVE_KEYS = ("run_id", "temperature_c", "mass_mg", "loss_percent", "time_left_s")


class Caller:
    """Calls routes, and lists what they answer."""

    def __init__(self, listing, client):
        self.listing, self.client = listing, client

    def __call__(self, route, *values, **request):
        method, template = route.split()
        response = self.client.request(method, template.format(*values), **request)
        subject = f"answer {response.status_code} to {route}"
        media_type = response.headers["content-type"].partition(";")[0]
        self.listing.add(subject, media_type)
        if media_type != "application/json":
            return response.text
        self.listing.add_document(subject, response.json())
        return response.json()

    def instrument(self, name):
        instruments = self.client.get("/api/status").json()["instruments"]
        return next(row for row in instruments if row["name"] == name)


def list_service(listing, readings):
    with started(Path.cwd(), "serve", "--port", 0):
        url = dashboard_url(Path.cwd())
        limits = httpx.Limits(keepalive_expiry=1)
        with httpx.Client(base_url=url, timeout=120, limits=limits, trust_env=False) as client:
            _list_described(listing, client.get("/openapi.json").json())
            call = Caller(listing, client)
            _list_stored(call)
            _list_running(call)
            _list_asking(call, readings["multi-rate"])


def _list_described(listing, api):
    for path, operations in api["paths"].items():
        for method, operation in operations.items():
            subject = f"{method.upper()} {path}"
            listing.add(subject, f"status {min(operation['responses'])}")
            for parameter in operation.get("parameters", ()):
                item = f"{parameter['in']} {parameter['name']}"
                facts = _accepted(api, parameter["schema"])
                listing.add(subject, item, parameter["required"] and REQUIRED, *facts)
            body = operation.get("requestBody", {})
            for media_type, content in body.get("content", {}).items():
                listing.add(subject, f"body {media_type}", body.get("required") and REQUIRED)
                for schema in _alternatives(api, content["schema"]):
                    for name, field in schema.get("properties", {}).items():
                        required = name in schema.get("required", ()) and REQUIRED
                        listing.add(subject, f"field {name}", required, *_accepted(api, field))


def _alternatives(api, schema):
    if "$ref" in schema:
        schema = api["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    if "anyOf" not in schema:
        return [schema]
    return [found for option in schema["anyOf"] for found in _alternatives(api, option)]


def _accepted(api, schema):
    for option in _alternatives(api, schema):
        yield option.get("type")
        yield from (f"may be {value}" for value in option.get("enum", ()))


def _list_stored(call):
    call("GET /")
    call("GET /api/campaigns/example")
    call("GET /api/runs")
    call("GET /api/runs/{}/curve", 1)
    call("GET /api/results/latest")
    for campaign in call("GET /api/campaigns"):
        call("GET /api/campaigns/{}", campaign["id"])
    for result in call("GET /api/results"):
        call("GET /api/results/{}", result["id"])
        call("GET /api/results/{}/summary", result["id"])
    call("GET /api/endurance", params={"result": [1, 2]})
    call("GET /api/campaigns/{}/export", 2, params={"format": "json"})
    call("GET /api/results/{}", 999)
    call("POST /api/campaigns/check", content="name =")


def _list_running(call):
    call("POST /api/campaigns/check", content=inputs.campaign("checked"))
    number = call("POST /api/campaigns", content=inputs.WATCHED)["id"]
    eventually(lambda: call.instrument("by-hand")["state"] == "waiting")
    call("POST /api/instruments/{}/confirm", "by-hand", json={"what": "sample"})
    eventually(lambda: None not in map(call.instrument("by-hand").get, _LIVE_KEYS))
    eventually(lambda: call.client.get("/api/health").is_success)
    call("GET /api/health")
    call("GET /api/status")
    commands.record(call.listing, "status")
    for family in text_string_to_metric_families(call("GET /metrics")):
        for sample in family.samples:
            call.listing.add("metrics", sample.name, family.type, *sample.labels)
    call("POST /api/campaigns/{}/abort", number)


def _list_asking(call, paths):
    files = [("files", (path.name, path.read_bytes())) for path in paths]
    number = call("POST /api/imports", files=files, data={"campaign": "imported"})["campaign_id"]
    again = {"level_percent": 10, "from_c": None, "without": []}
    call("POST /api/campaigns/{}/reanalyze", number, json=again)
    call("GET /api/campaigns/{}", number)

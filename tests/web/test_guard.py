import json
import re

import pytest

from tests.nights import QUICK, campaign_text
from tgalife.acquisition.campaign_file import campaign_model

TOKEN = "correct horse"


def every_route(client):
    paths = client.get("/openapi.json", headers={"Authorization": f"Bearer {TOKEN}"}).json()[
        "paths"
    ]
    routes = [(verb, re.sub(r"{\w+}", "1", path)) for path in paths for verb in paths[path]]
    assert ("post", "/api/campaigns") in routes
    return [*routes, ("get", "/"), ("get", "/openapi.json"), ("get", "/static/main.js")]


def codes(client, headers):
    return {
        client.request(verb, path, headers=headers, content=campaign_text()).status_code
        for verb, path in every_route(client)
    }


def test_a_token_guards_every_route(connect):
    client = connect(token=TOKEN)
    assert codes(client, {}) == codes(client, {"Authorization": "Bearer wrong"}) == {401}
    assert client.post("/", data={"token": "wrong"}).status_code == 401
    cookie = client.post("/", data={"token": TOKEN}).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "horse" not in cookie
    assert client.get("/api/campaigns").json() == []


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "elsewhere.example"},
        {"Host": "127.0.0.1.elsewhere.example:8765"},
    ],
)
def test_other_origins_and_hosts_read_and_change_nothing(client, headers):
    assert codes(client, headers) == {403}
    assert client.get("/api/campaigns").json() == []


def test_a_link_from_elsewhere_opens_the_page_but_no_data(client):
    headers = {"Sec-Fetch-Site": "cross-site"}
    assert client.get("/", headers=headers).status_code == 200
    assert client.get("/api/status", headers=headers).status_code == 403


def test_own_names_are_served(connect):
    client = connect(allowed_hosts=["TGA.example"])
    for host in ("localhost:9000", "[::1]:9000", "[::1]", "tga.example"):
        headers = {"Host": host, "Origin": f"http://{host}"}
        assert client.get("/api/status", headers=headers).status_code == 200


def test_size_limits_hold_with_and_without_a_stated_length(connect):
    client = connect(max_upload_mb=0.01)
    head = b'--x\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n'
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    for path, size in (("/api/imports", 10_001), ("/api/campaigns", 1_000_001)):
        parts = [head, b"1" * size]
        for content in (b"".join(parts), iter(parts)):
            assert client.post(path, content=content, headers=headers).status_code == 413


def test_a_campaign_can_name_no_path_or_port(client):
    schema = json.dumps(campaign_model().model_json_schema())
    assert not re.search(r'"format": "[\w-]*path"|"(port|visa|folder|profile|store)": {', schema)
    for text in (campaign_text(port="COM3"), campaign_text(QUICK | {"profile": "tga.toml"})):
        assert "unknown key" in client.post("/api/campaigns", content=text).json()["detail"]

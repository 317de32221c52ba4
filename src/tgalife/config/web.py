"""The lab file's [web] table: where the dashboard listens, and who may use it."""

import os
from ipaddress import ip_address
from typing import Annotated

from pydantic import Field

from tgalife.config.loading import Count, Positive, Section, Text
from tgalife.errors import InputError

DEFAULT_PORT = 8765
TOKEN_VARIABLE = "TGALIFE_TOKEN"


class Web(Section):
    host: Text = "127.0.0.1"
    port: Annotated[Count, Field(le=65535)] | None = None
    token: Annotated[Text | None, Field(repr=False)] = None
    allowed_hosts: tuple[Text, ...] = ()
    max_upload_mb: Annotated[Positive, Field(le=1000)] = 100

    def settled(self, host: str | None, port: int | None) -> "Web":
        """With the command line and the environment, which both come before the file."""
        web = self.model_copy(
            update={
                "host": host or self.host,
                "port": self.port if port is None else port,
                "token": os.environ.get(TOKEN_VARIABLE, "").strip() or (self.token or "").strip(),
            }
        )
        if not (web.token or is_loopback(web.host)):
            raise InputError(
                f"on {web.host}, anyone on the network could start the furnace. Set a token, as "
                f"{TOKEN_VARIABLE} or as `token` under [web] in the lab file."
            )
        return web


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"

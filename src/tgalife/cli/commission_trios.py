"""`commission`, for an instrument that TRIOS runs."""

from dataclasses import asdict

from tgalife.acquisition.commissioning.trios import commission
from tgalife.acquisition.safety.ownership import own
from tgalife.cli.check import TRIOS_CAUTION
from tgalife.cli.output import out, print_json
from tgalife.config.lab import Lab
from tgalife.config.trios import Trios
from tgalife.errors import TgalifeError


def commission_trios(lab: Lab, name: str, config: Trios, as_json: bool) -> None:
    with own(lab, name):
        found = commission(lab, name, config)
    if as_json:
        print_json({"instrument": name, **asdict(found)})
    else:
        out.print(f"Commissioning {name}. Nothing is heated.", style="bold")
        out.print(TRIOS_CAUTION, style="yellow", soft_wrap=True)
        for line in found.lines:
            out.print(f"  {line}", soft_wrap=True)
        out.print(f"\nTranscript, without the token: {found.transcript}", soft_wrap=True)
    if found.problem:
        raise TgalifeError(f"{name} is not commissioned: {found.problem}.")
    if not as_json:
        out.print(f"{name} has passed.", style="bold green")

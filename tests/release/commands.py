"""The commands: their flags as --help gives them, and the JSON of small real runs."""

import io
import json
import re
import runpy
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

from tests.release import inputs
from tests.release.facts import REQUIRED

_ASKED = "--service-temperature 150 --reference-temperature 200 --reference-life 2y"


def tgalife(line, *paths, exit_code=0):
    """What `python -m tgalife` prints, without a new process for each command."""
    arguments = ["tgalife", *line.split(), *map(str, paths)]
    out, err = io.StringIO(), io.StringIO()
    with mock.patch.object(sys, "argv", arguments), redirect_stdout(out), redirect_stderr(err):
        try:
            runpy.run_module("tgalife", run_name="__main__")
        except SystemExit as stop:
            if (stop.code or 0) != exit_code:
                raise RuntimeError(f"`tgalife {line}` gave {stop.code}: {err.getvalue()}") from None
    return out.getvalue()


def record(listing, line, *paths, case=None):
    document = json.loads(tgalife(line, *paths, "--json"))
    subject = f"tgalife {line.split()[0]} --json"
    listing.add_document(f"{subject}, {case}" if case else subject, document)
    return document


def list_flags(listing):
    names = [entry.split()[0] for entry in _entries(tgalife("--help"), "Commands")]
    for name in ("", *names):
        subject, text = f"tgalife {name}".strip(), tgalife(f"{name} --help")
        for place, entry in enumerate(_entries(text, "Arguments"), start=1):
            many = "..." in entry.split()[0]
            listing.add(subject, f"argument {place}", many and "many", _required(entry))
        for entry in _entries(text, "Options"):
            usage = re.split(r"\s{2,}|\n", entry)[0].replace(",", " ").split()
            form = "switch" if usage[-1].startswith("-") else "takes a value"
            for flag in (word for word in usage if word.startswith("-")):
                listing.add(subject, flag, form, _required(entry))


def _entries(help_text, heading):
    section = help_text.partition(f"\n{heading}:\n")[2].partition("\n\n")[0]
    return re.split(r"^  (?=\S)", section, flags=re.MULTILINE)[1:]


def _required(entry):
    return "required]" in entry and REQUIRED


def list_outputs(listing):
    """Fills the store of lab.toml, and gives the files of readings of each method.

    `demo` is left out: it is a long `run`, and prints what that prints.
    """
    inputs.write_all()
    readings = {}
    for method in inputs.METHODS:
        record(listing, f"check {method}.toml --connect")
        record(listing, f"run {method}.toml")
        tgalife(f"export {method} --out {method}")
        readings[method] = sorted(Path(method, "readings").resolve().iterdir())
        record(listing, f"analyze {_ASKED}", *readings[method], case=method)
    _list_questions(listing, readings)
    _list_records(listing, readings)
    return readings


def _list_questions(listing, readings):
    ramps, hold = readings["multi-rate"][:-1], readings["isothermal"][0]
    record(listing, "inspect", ramps[0])
    record(listing, "fit --model first-order --model nth-order --service-temperature 150", *ramps)
    services = "--temperature 150 --cycle 8h@200,16h@25 --log log.csv --at 30d --level 2 --level 5"
    record(listing, f"predict {services} --hold", hold, *ramps)
    known = "--energy 200 --energy-sd 5 --rate 5 --failure-temperature 400"
    record(listing, f"endurance {known} {_ASKED}")
    record(listing, "rte rte.toml")
    compared = "--service-temperature 60 --campaign multi-rate"
    record(listing, f"ageing failures.csv {compared}", case="failures")
    record(listing, f"ageing property.csv oxygen.csv {compared}", case="property and oxygen")
    record(listing, "ageing induction.csv --kind induction", case="induction")


def _list_records(listing, readings):
    record(listing, "import --campaign imported", *readings["multi-rate"])
    last_run = record(listing, "runs")[-1]["id"]
    record(listing, f"reanalyze imported --without {last_run} --from 260 --to 500 {_ASKED}")
    tgalife("reanalyze imported --from 800 --to 900", exit_code=1)  # for `status` to have a problem
    record(listing, "results")
    record(listing, "submit later.toml")
    tgalife("export multi-rate --out export.json")
    exported = json.loads(Path("export.json").read_text(encoding="utf-8"))
    listing.add_document("tgalife export --format json", exported)

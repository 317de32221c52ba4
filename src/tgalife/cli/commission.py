"""`commission`: first contact with an instrument."""

import sys
import textwrap
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.live import Live
from rich.text import Text

from tgalife.cli.output import DEFAULT_LAB, AsJson, LabFile, err, hours_and_minutes, out, print_json
from tgalife.cli.quantities import parse_temperature_c, quantity_option
from tgalife.errors import InputError, TgalifeError
from tgalife.text import printable

if TYPE_CHECKING:
    from tgalife.acquisition.commissioning.findings import Step
    from tgalife.acquisition.commissioning.operator import Operator
    from tgalife.acquisition.commissioning.records import Record

_REFRESH_S = 0.1
_ROOM_C = (5.0, 45.0)
_BALANCE_H = (2 / 60, 24.0)
_STYLES = {"passed": "green", "failed": "bold red", "not_applicable": "yellow", "not_run": "yellow"}


def commission(
    instrument: Annotated[
        str, typer.Argument(metavar="INSTRUMENT", help="Its name in the lab file.")
    ],
    lab: LabFile = DEFAULT_LAB,
    room_c: Annotated[
        float | None,
        quantity_option(
            "--room-temperature",
            "TEMPERATURE",
            "By a thermometer of your own; asked for if not given.",
        ),
    ] = None,
    balance_h: Annotated[
        float,
        quantity_option(
            "--balance-time", "DURATION", "How long to watch the balance; 5min if not given."
        ),
    ] = 5 / 60,
    yes: Annotated[bool, typer.Option("--yes", help="Heat by 20 K without asking first.")] = False,
    as_json: AsJson = False,
) -> None:
    """Try a new instrument step by step, with an empty pan, before anything gets hot."""
    from tgalife.acquisition.commissioning.attempt import attempt
    from tgalife.acquisition.commissioning.findings import Options
    from tgalife.acquisition.commissioning.operator import ABSENT, YES, Operator
    from tgalife.acquisition.commissioning.procedure import usual_duration_s
    from tgalife.acquisition.commissioning.records import is_simulator
    from tgalife.acquisition.safety.ownership import own
    from tgalife.acquisition.station import open_station
    from tgalife.cli.commission_trios import commission_trios
    from tgalife.config.lab import load_lab
    from tgalife.config.loading import suggestion
    from tgalife.config.trios import Trios
    from tgalife.service.awake import keep_awake
    from tgalife.service.signals import on_stop_signal

    settings = load_lab(lab)
    if instrument not in settings.instruments:
        remedy = suggestion(instrument, settings.instruments) if settings.instruments else "add it"
        raise InputError(f"{lab} has no instrument {instrument!r}; {remedy}")
    if isinstance(trios := settings.instruments[instrument], Trios):
        commission_trios(settings, instrument, trios, as_json)
        return
    if instrument not in settings.driven_names():
        raise InputError(
            f"{instrument} is run by its vendor's software, so there is nothing to commission. "
            "`tgalife check --connect` shows whether its folder can be reached."
        )
    if room_c is not None:
        _check_room(room_c)
    if not _BALANCE_H[0] - 1e-9 <= balance_h <= _BALANCE_H[1]:
        raise InputError("--balance-time must be from 2min to 24h.")
    config, at_terminal = settings.driven(instrument), bool(sys.stdin and sys.stdin.isatty())
    operator = Operator(given_answer=YES if yes else None if at_terminal else ABSENT)
    console = err if as_json else out

    def stop(reason: str) -> None:
        operator.given_stop_reason = reason

    with own(settings, instrument), open_station(instrument, config) as station:
        options = Options(room_c, round(3600 * balance_h))
        duration = hours_and_minutes(usual_duration_s(station, options))
        _introduce(console, instrument, duration, is_simulator(config), operator)
        if room_c is None and at_terminal and not (yes or is_simulator(config)):
            options = Options(_ask_room_c(), options.balance_s)
        with keep_awake(), on_stop_signal(stop), ThreadPoolExecutor(1, "commissioning") as pool:
            # In a thread of its own, so that a blocked terminal cannot stop the safety checks.
            running = pool.submit(attempt, settings, station, options, operator)
            try:
                _attend(console, operator, running)
            except OSError:
                stop("stopped by the loss of its terminal")
            finally:
                stop(operator.given_stop_reason or "stopped by an error of the display")
            record, unsaved = running.result()
    _conclude(record, unsaved, as_json)


def _check_room(room_c: float) -> float:
    if not _ROOM_C[0] <= room_c <= _ROOM_C[1]:
        raise InputError(
            f"a room at {room_c:g} °C is hard to believe; give it in °C, from {_ROOM_C[0]:g} to "
            f"{_ROOM_C[1]:g}."
        )
    return room_c


def _ask_room_c() -> float | None:
    while True:
        err.print("Room temperature in °C, by a thermometer of your own (Enter if none): ", end="")
        if not (line := sys.stdin.readline().strip()):
            return None
        try:
            return _check_room(parse_temperature_c(line.replace(",", ".")))
        except InputError as error:
            err.print(f"  {error}")


def _introduce(
    console: Console, name: str, duration: str, simulated: bool, operator: "Operator"
) -> None:
    from tgalife.acquisition.commissioning.heating import STEP_K
    from tgalife.acquisition.commissioning.operator import ABSENT, YES

    heating = {
        None: f"You will be asked before it is heated by {STEP_K:g} K.",
        YES: f"It will be heated by {STEP_K:g} K without a further question.",
        ABSENT: "There is no terminal and no --yes, so it ends after step 3 and heats nothing.",
    }[operator.given_answer]
    timing = "of simulated time" if simulated else "in all"
    console.print(f"Commissioning {name}: six steps, about {duration} {timing}.", style="bold")
    console.print("The furnace must be cold and closed, with an empty pan.")
    console.print(heating)
    console.print("Stay within reach of its power switch. Ctrl-C switches the heater off and ends.")


def _attend(console: Console, operator: "Operator", running: "Future[Any]") -> None:
    shown, announced = 0, ""
    while True:
        done, question = running.done(), operator.question
        for step in operator.steps[shown:]:
            shown += 1
            _show_step(console, shown, step)
        if done:
            return
        if question and _is_asked(operator):
            _ask_consent(operator, question)
        elif err.is_terminal:
            with Live(console=err, auto_refresh=False, transient=True) as display:
                while not (running.done() or operator.steps[shown:] or _is_asked(operator)):
                    display.update(_progress(operator), refresh=True)
                    wait([running], _REFRESH_S)
        elif not wait([running], _REFRESH_S).done and operator.activity != announced:
            announced = operator.activity
            err.print(f"{announced} ...")


def _is_asked(operator: "Operator") -> bool:
    return bool(operator.question) and operator.given_answer is None


def _ask_consent(operator: "Operator", question: str) -> None:
    """Returns without an answer if the question lapses, as it does on Ctrl-C or a trip."""
    from tgalife.acquisition.commissioning.operator import NO, YES

    def listen() -> None:
        answer = NO
        with suppress(OSError, ValueError):
            for line in sys.stdin:
                if word := line.strip().lower():  # an Enter from minutes ago decides nothing
                    answer = YES if word in ("y", "yes") else NO
                    break
        operator.given_answer = answer

    err.print(f"\n{question}\nIs the pan empty? Type yes or no: ", style="bold", end="")
    threading.Thread(target=listen, daemon=True).start()
    while _is_asked(operator):
        time.sleep(_REFRESH_S)


def _progress(operator: "Operator") -> str:
    from tgalife.acquisition.commissioning.findings import STEPS

    values = []
    if reading := operator.reading:
        forms = (
            ("furnace {:.1f} °C", reading.furnace_c),
            ("setpoint {:.1f} °C", reading.setpoint_c),
            ("sample {:.1f} °C", reading.temperature_c),
            ("{:.4f} mg", reading.mass_mg),
        )
        values = [form.format(value) for form, value in forms if value is not None]
    if (left_s := operator.left_s) is not None:
        values.append("{}:{:02d} left".format(*divmod(round(left_s), 60)))
    goes_on = all(step.cause is None for step in operator.steps) and len(operator.steps) < len(
        STEPS
    )
    step = f"Step {len(operator.steps) + 1} of {len(STEPS)}. " if goes_on else ""
    return f"\n{step}{operator.activity}\n   {', '.join(values)}"


def _show_step(console: Console, number: int, step: "Step") -> None:
    from tgalife.acquisition.commissioning.findings import STEPS

    outcome = (step.outcome.replace("_", " "), _STYLES[step.outcome])
    console.print(Text.assemble((f"\n{number}. {STEPS[step.name]}: ", "bold"), outcome))
    lines = [(line, "") for line in step.found] + [(line, "yellow") for line in step.warnings]
    if step.cause:
        lines += [(step.cause, _STYLES[step.outcome]), (f"Remedy: {step.remedy}", "")]
    for line, style in lines:
        for row in textwrap.wrap(
            printable(line), max(console.width - 4, 20), break_on_hyphens=False
        ):
            console.print(f"   {row}", style=style)


def _conclude(record: "Record", unsaved: list[str], as_json: bool) -> None:
    from tgalife.acquisition.commissioning.findings import STEPS
    from tgalife.acquisition.commissioning.settings import as_toml

    name = f"{record.instrument} (simulated)" if record.simulated else record.instrument
    toml = as_toml(record.instrument, record.lab_values)
    if toml and record.simulated:
        toml = f"# Simulated: these describe no real instrument.\n{toml}"
    try:
        if as_json:
            print_json({**record.to_dict(), "toml": toml})
        else:
            if toml:
                out.print("\nFor the lab file, in the tables that it has already:", style="bold")
                out.print(toml, soft_wrap=True)
            out.print(f"\nTranscript: {record.transcript}", soft_wrap=True)
    finally:  # a closed pipe must not swallow this
        if record.unsafe:
            err.print(f"\n{printable(record.unsafe)}.\n", style="bold red", soft_wrap=True)
    state = "The heater is off." if record.heated else "Nothing was heated."
    if record.unsafe:
        state = "THE HEATER MAY STILL BE ON."
    problems = [f"Under state_folder, {problem}; make room." for problem in unsaved]
    if record.verdict == "passed" and not problems:
        (err if as_json else out).print(f"{name} has passed. {state}", style="bold green")
        return
    ending = "has passed its steps"
    if last := next((step for step in record.steps if step.cause), None):
        verb = "failed" if last.outcome == "failed" else "stopped"
        ending = f'is not commissioned: it {verb} at "{STEPS[last.name]}"'
    raise TgalifeError(" ".join([f"{name} {ending}.", state, *problems]))

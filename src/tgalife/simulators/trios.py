"""Our stand-in for TRIOS: a queue over the simulated bench. It is not TA's software.

Routes and keys are those that third parties show. Where they show none, as for the listing and the
errors, the bodies here are our own, and say nothing of the real ones.
"""

import random
import threading
from contextlib import suppress
from typing import Any

from tgalife.clock import Clock
from tgalife.config.trios import Trios
from tgalife.simulators.bench import Bench
from tgalife.simulators.trios_runs import (
    Experiment,
    Invalid,
    cool,
    experiment_from,
    export_text,
    measure,
)

NAME = "tgalife's stand-in for TRIOS (simulated)"
_TO_SHOW_S = 10.0  # before a start shows
_LOADING_S = 60.0

_EVENTS = ("foreign_run", "stopped_by_hand", "run_error", "restart")


class Failure(Exception):
    def __init__(self, status: int, message: str, can_force: bool = False) -> None:
        super().__init__(message)
        self.status = status
        self.can_force = can_force


class StandIn:
    """Time passes only in `catch_up`. Whoever touches it holds its lock."""

    def __init__(self, config: Trios, clock: Clock) -> None:
        self.config, self.clock = config, clock
        self.lock = threading.RLock()
        self.queue: list[Experiment] = []  # with those that have ended
        self.is_started = False
        self.errors: list[str] = []
        self._settings = config.simulator
        self._bench = Bench(config.simulator.model_copy(update={"faults": ()}), clock)
        self._random = random.Random(f"{config.simulator.seed}/files")
        self._events = sorted(
            (fault for fault in config.simulator.faults if fault.kind in _EVENTS),
            key=lambda fault: fault.at_s,
        )
        self._now_s = self._started_s = self._began_s = self._next_s = clock.monotonic()
        self._count = 0

    @property
    def current(self) -> Experiment | None:
        return next((one for one in self.queue if one.state == "running"), None)

    def suffers(self, kind: str, draw: random.Random) -> bool:
        faults = (fault for fault in self._settings.faults if fault.kind == kind)
        return any(f.is_active(self._now_s) and draw.random() < f.share for f in faults)

    def catch_up(self) -> None:
        to_s = self.clock.monotonic()
        while self._events and self._events[0].at_s <= to_s:
            event = self._events.pop(0)
            self._run_until(event.at_s)
            self._befall(event.kind)
        self._run_until(to_s)

    def answer(self, method: str, route: str, query: dict[str, str], body: Any) -> Any:
        """The `data` of a success. Raises Failure."""
        own = route.removeprefix(f"/api/v1/instruments/{self.config.instrument_id}")
        is_design = query.get("queueType") == "design"
        match method, own.strip("/").split("/"):
            case "GET", ["api", "health" | "info"]:
                return {"name": NAME, "simulated": True}
            case "GET", ["api", "instances"]:
                return [{"id": self.config.instrument_id, "name": NAME}]
            case "POST", ["api", "control", "start"]:
                return self.start()
            case "POST", ["api", "control", "stop"]:
                return self.stop()
            case "GET", ["status"]:
                return {"instrumentIsBusy": bool(self.current) or self._now_s < self._next_s}
            case "GET", ["errors"]:
                return [{"message": error} for error in self.errors]
            case "GET", ["queue", "status"]:
                has_shown = self._now_s >= self._started_s + _TO_SHOW_S
                return {"isRunning": self.is_started and has_shown and not is_design}
            case "GET", ["queue", "experiments"]:
                listed = [] if is_design else self.listed()
                return [{"id": one.id, "name": one.sample_name} for one in listed]
            case "POST", ["queue", "experiments", "validate" | "new" as action] if not is_design:
                return self._take(body, is_for_good=action == "new")
            case "GET", ["queue", "experiments", its_id]:
                return self._find(its_id).request
            case "DELETE", ["queue", "experiments", its_id]:
                if (experiment := self._find(its_id)).state == "running":
                    raise Failure(409, "that run is under way", can_force=True)
                experiment.state = "removed"
                return {}
        raise Failure(404, f"the stand-in has no route {method} {route}")

    def listed(self) -> list[Experiment]:
        shown = {"queued": True, "running": self._settings.lists_running}
        shown["ended"] = self._settings.lists_finished
        return [one for one in self.queue if shown.get(one.state)]

    def add(self, experiment: Experiment) -> None:
        self._count += 1
        experiment.id = f"e{self._count}"
        self.queue.append(experiment)

    def start(self) -> dict[str, Any]:
        if self.is_started or not any(one.state == "queued" for one in self.queue):
            raise Failure(409, "the queue is running, or has nothing to run", can_force=True)
        self.is_started, self._started_s = True, self._now_s
        self._next_s = max(self._next_s, self._now_s)
        self.errors.clear()
        return {}

    def stop(self) -> dict[str, Any]:
        self.is_started = False
        if experiment := self.current:
            self._end(experiment)
        return {}

    def _take(self, body: Any, is_for_good: bool) -> dict[str, Any]:
        try:
            experiments = [experiment_from(one, self.config) for one in body["newExperiments"]]
        except (TypeError, KeyError):
            raise Failure(400, "newExperiments is missing") from None
        except Invalid as error:
            raise Failure(400, str(error)) from None
        for experiment in experiments if is_for_good else ():
            self.add(experiment)
        return {}

    def _find(self, its_id: str) -> Experiment:
        for experiment in self.listed():
            if experiment.id == its_id:
                return experiment
        raise Failure(404, f"there is no run {its_id}")

    def _befall(self, kind: str) -> None:
        if kind == "foreign_run":
            self.add(_foreign_run(self.config))
            return
        if kind == "run_error":
            self.errors.append("The simulated autosampler has dropped a pan")
        self.stop()
        if kind == "restart":
            for experiment in self.queue:
                experiment.state = "removed"

    def _run_until(self, to_s: float) -> None:
        """`_next_s` is when the run under way ends, or else when the furnace is cool."""
        while self.is_started and self._next_s <= to_s:
            self._now_s = self._next_s
            waiting = [one for one in self.queue if one.state == "queued"]
            if experiment := self.current:
                self._end(experiment)
            elif waiting:
                waiting[0].state, self._began_s = "running", self._now_s + _LOADING_S
                self._next_s = self._began_s + measure(self._bench, waiting[0])
            else:
                self.is_started = False
        self._now_s = max(self._now_s, to_s)

    def _end(self, experiment: Experiment) -> None:
        experiment.state, ran_s = "ended", self._now_s - self._began_s
        self._next_s = self._now_s + cool(self._bench, experiment.cool_to_c)
        text = export_text(experiment, ran_s + 1e-6)
        if self.suffers("bad_file", self._random):
            text = text[:40]
        if ran_s > 0 and not self.suffers("no_file", self._random):
            with suppress(OSError):  # a folder that is away loses the file
                path = self.config.folder / f"{experiment.file_stem}.txt"
                path.write_text(text, encoding="utf-8")
        experiment.readings.clear()


def _foreign_run(config: Trios) -> Experiment:
    """As an operator might queue it by hand, on the last pan."""
    name, pan = "queued by hand", config.pans
    ramp = {"rampRateDegCPerMin": 20, "finalTemperatureC": 300}
    request = {
        "name": name,
        "sampleInfo": {"sampleAName": name, "sampleAPan": {"trayPosition": pan}, "notes": None},
        "filePaths": {"fileDirectory": str(config.folder), "tokens": "<SAMPLENAME>"},
        "procedure": {"segments": [{"type": "Ramp", **ramp}]},
    }
    return experiment_from(request, config)

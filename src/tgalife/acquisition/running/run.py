"""One run: load a sample, then carry out its steps."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial

from tgalife.acquisition.campaign_file import Campaign
from tgalife.acquisition.programmes.steering.roles import Watchers
from tgalife.acquisition.programmes.steering.trace import Trace
from tgalife.acquisition.programmes.steps import (
    Cool,
    Hold,
    Purge,
    Ramp,
    RunPlan,
    Setpoint,
    Steered,
    Step,
    duration_s,
    limit_problems,
)
from tgalife.acquisition.running.loading import Loader
from tgalife.acquisition.running.sampling import Sampler
from tgalife.acquisition.running.session import Session
from tgalife.acquisition.safety.checks import Trip
from tgalife.clock import utc_now
from tgalife.errors import TgalifeError
from tgalife.kinetics.estimates import Estimate
from tgalife.storage.rows import RunRow
from tgalife.storage.samples import MEASURE
from tgalife.storage.tables import State

_BAND_K = 2.0
_SETTLING_S = 1800.0
SECURING_S = 60.0


class Run:
    def __init__(
        self,
        session: Session,
        campaign: Campaign,
        row: RunRow,
        time_left_s: Callable[[Sequence[Step], float], float],
        loader: Loader,
    ) -> None:
        self._session = session
        self._station = session.station
        self._instrument = session.station.instrument
        self._control = session.control
        self._campaign = campaign
        self._uid = row["uid"]
        self._pan = row["pan"]
        self.plan = RunPlan.from_dict(row["plan"])
        self._loader = loader
        self.started = self.measured = False
        self.stopped_at_c = math.inf  # where the set loss was reached
        self._start_mass_mg: float | None = None
        self._time_left_s = time_left_s
        self._sampler = Sampler(session, campaign.method.sample_interval_s)

    def carry_out(self) -> str:
        """Returns why the run ended. The caller makes the rig safe, whatever happens."""
        for step in self.plan.steps:
            self._refuse_beyond_limits(step)
        self._session.connect()
        self._sampler.start()
        self._load()
        loaded_mg = self._sampler.mass_mg()
        reason = "reached the end of its programme"
        for index, step in enumerate(self.plan.steps):
            if step.phase == MEASURE and self._start_mass_mg is None:
                self._start_mass_mg = self._sampler.mass_mg()
            if isinstance(step, Cool):
                self.measured = (
                    max(self._control.live.loss_percent or 0, 0)
                    >= 1.05 * self.plan.needs_loss_percent
                )
                self._start_mass_mg = None
                self._control.recorder.update_run(self._uid, measured=self.measured)
            elif self._lost_enough():
                continue
            if isinstance(step, Steered):
                reason = self._steer(step, self.plan.steps[index + 1 :])
            else:
                self._step(step, self.plan.steps[index + 1 :])
            if step.phase == MEASURE and self._lost_enough():
                self.stopped_at_c = self._sampler.furnace_c()
                reason = f"stopped at {self.plan.stop_at_loss_percent:g} % loss"
        self._loader.note_remains(loaded_mg, self._sampler.mass_mg())
        return reason

    def keep_last_readings(self) -> None:
        """Fetch what the instrument has buffered since the last poll, if it still answers."""
        if self._sampler.run_uid and self._instrument.buffered:
            self._sampler.keep(self._instrument.read())

    def _load(self) -> None:
        session, sampler, config = self._session, self._sampler, self._station.config
        # A hot furnace would spoil the sample, and the operator's fingers.
        self._step(Cool(config.load_temperature_c), self.plan.steps)
        self._loader.load()
        self.started = True
        self._control.latch.note_heated(self._pan, self._uid)
        self._control.recorder.update_run(
            self._uid,
            state=State.RUNNING,
            started_at=utc_now(),
            identity=session.identity,
            info={
                "temperature_uncertainty_k": config.temperature_uncertainty_k,
                "drift_ug_per_h": config.drift_ug_per_h,
                "pan": config.pan_type,
            },
            simulated="simulated" in session.identity.lower(),
        )
        self._secure_start()
        sampler.record_as(self._uid)
        self._loader.check_mass(sampler.mass_mg())
        session.call(lambda: self._instrument.set_watchdog(2.5 * config.safety.max_link_down_s))

    def _secure_start(self) -> None:
        """Nothing heats until no crash or power cut could pass this sample off as fresh."""
        latch, recorder = self._control.latch, self._control.recorder
        end_s = time.monotonic() + SECURING_S
        for is_done in (latch.wait_until_saved, recorder.secure()):
            self._session.watch.wait(partial(_or_late, is_done, end_s))
            if not is_done(0):
                cause = latch.effort.trouble or recorder.disk_trouble or "the disk is too slow"
                raise Trip("not_recorded", f"the start of the run cannot be recorded: {cause}")
        self._sampler.check_recording()

    def _refuse_beyond_limits(self, step: Step) -> None:
        if problems := list(limit_problems(step, self._station.config)):
            raise TgalifeError("; ".join(problems))

    def _lost_enough(self) -> bool:
        if not self._start_mass_mg or self.plan.blank:
            return False
        loss_percent = 100 * (1 - self._sampler.mass_mg() / self._start_mass_mg)
        self._control.live.loss_percent = loss_percent
        return loss_percent >= (self.plan.stop_at_loss_percent or math.inf)

    def _steer(self, step: Steered, later: Sequence[Step]) -> str:
        sampler, control = self._sampler, self._control
        sampler.trace = Trace(
            sampler.time_s, self._campaign.method.sample_interval_s, sampler.mass_mg()
        )
        end_s = sampler.time_s + step.duration_s

        def publish(estimate: Estimate) -> None:
            control.live.energy_kj_per_mol = asdict(estimate)

        watchers = Watchers(sampler.trace, partial(control.event, "decision"), publish)
        helm = self._campaign.method.helm(step, watchers)
        for leg in helm.legs():
            self._refuse_beyond_limits(leg.step)
            rest_s = end_s - sampler.time_s - duration_s([leg.step], sampler.furnace_c())
            self._step(leg.step, (replace(step, duration_s=max(rest_s, 0)), *later), leg.until)
            if self._lost_enough():
                control.event("decision", "stop: the set loss is reached")
                break
        sampler.trace = None
        return helm.reason

    def _step(
        self, step: Step, later: Sequence[Step], until: Callable[[], bool] = lambda: False
    ) -> None:
        sampler, live = self._sampler, self._control.live
        live.activity = str(step)
        start_c = sampler.furnace_c()
        if isinstance(step, Ramp | Hold):
            while sampler.guard.in_doubt and sampler.setpoint is None:  # never start on a doubt
                sampler.poll()
        sampler.phase = step.phase
        end_s = self._command(step, start_c)
        while not (self._is_done(step, end_s) or self._lost_enough() or until()):
            left_s = max(end_s - sampler.time_s, 0)
            if isinstance(step, Purge | Hold):
                live.time_left_s = left_s + self._time_left_s(later, sampler.furnace_c())
            else:
                live.time_left_s = self._time_left_s((step, *later), sampler.furnace_c())
            sampler.poll(left_s or math.inf)

    def _command(self, step: Step, start_c: float) -> float:
        """Start the step, and return the earliest time at which it may end."""
        call, instrument, sampler = self._session.call, self._instrument, self._sampler
        self._session.is_heating |= isinstance(step, Ramp | Hold)
        match step:
            case Purge():
                call(lambda: instrument.set_gas(step.gas, step.flow_ml_per_min))
                sampler.guard.flow_ml_per_min = None  # until now, either flow was right
                sampler.catch_up()
                sampler.guard.flow_ml_per_min = step.flow_ml_per_min
                return sampler.time_s + step.duration_s
            case Ramp():
                from_s = sampler.time_s
                from_c = sampler.setpoint.at(from_s) if sampler.setpoint else start_c
                call(lambda: instrument.ramp(step.to_c, step.rate_k_per_min))
                if step.amplitude_k:
                    call(lambda: instrument.modulate(step.amplitude_k, step.period_s))
                sampler.follow(Setpoint(from_s, from_c, step.to_c, step.rate_k_per_min))
                return from_s + duration_s([step], from_c)
            case Hold():
                call(lambda: instrument.hold(step.at_c))
                sampler.follow(Setpoint(sampler.time_s, step.at_c, step.at_c, 0))
                return sampler.time_s + step.duration_s
            case _:
                call(instrument.heater_off)
                self._session.is_heating = False
                sampler.follow(None)
                return sampler.time_s

    def _is_done(self, step: Step, end_s: float) -> bool:
        sampler = self._sampler
        if (late_s := sampler.time_s - end_s) < -1e-6:
            return False
        if not isinstance(step, Ramp | Cool):
            return True
        furnace_c = sampler.furnace_c()
        if isinstance(step, Cool):
            done = furnace_c <= step.to_c
            allowed_s = 3600 * self._station.config.safety.max_cooling_h
        else:
            # A furnace cannot be driven down, and a start below room temperature is as good as met.
            done = furnace_c - step.to_c >= -_BAND_K and (
                furnace_c <= max(step.to_c + 5 * _BAND_K, self._station.config.load_temperature_c)
            )
            allowed_s = _SETTLING_S
        if not done and late_s > allowed_s:
            raise Trip(
                "not_following",
                f"the furnace is at {furnace_c:.0f} °C, {late_s / 60:.0f} min after it was asked "
                f"for {step.to_c:g} °C",
            )
        return done


def _or_late(is_done: Callable[[float], bool], end_s: float, timeout_s: float) -> bool:
    return is_done(timeout_s) or time.monotonic() > end_s

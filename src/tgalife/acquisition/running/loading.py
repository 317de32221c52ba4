"""Getting a fresh sample onto the balance, by autosampler or by hand, and making sure of it."""

import math
import time

from tgalife.acquisition.programmes.steps import RunPlan
from tgalife.acquisition.running.session import Session
from tgalife.acquisition.safety.checks import Trip
from tgalife.config.campaign import Material
from tgalife.errors import TgalifeError
from tgalife.storage.rows import RunRow
from tgalife.storage.samples import SPENT_SHARE
from tgalife.storage.tables import State

_LOADING_S = 600.0
_STORING_S = 5.0  # in the host's time
_SAME_SHARE = 0.003
_EMPTY_SHARE, _OVERFULL_SHARE = 0.05, 20.0


class BadSample(TgalifeError):
    """This pan cannot be used, but the next may."""


class Loader:
    """`spent_mg` holds, by pan, what was left of the last sample heated there."""

    def __init__(
        self,
        session: Session,
        material: Material,
        row: RunRow,
        first_pan: int | None,
        spent_mg: dict[int | None, float],
    ) -> None:
        self._session = session
        self._station = session.station
        self._control = session.control
        self._material = material
        self._uid = row["uid"]
        self._pan = row["pan"]
        self._first_pan = first_pan  # of all that the campaign still needs
        self._is_vouched_for = row["loaded"]
        self._plan = RunPlan.from_dict(row["plan"])
        self._spent_mg = spent_mg

    def load(self) -> None:
        """The furnace must be cool."""
        session, instrument = self._session, self._station.instrument
        if not (self._is_vouched_for or (self._pan and self._station.refills_tray)):
            self._wait_for_operator()
        self._station.prepare(self._material, self._plan)
        if (pan := self._pan) is not None:
            self._control.live.activity = f"Load pan {pan}"
            session.call(lambda: instrument.load_pan(pan))
            self._wait_for_pan(pan)
            session.call(instrument.tare)

    def note_remains(self, loaded_mg: float, left_mg: float) -> None:
        if left_mg < SPENT_SHARE * loaded_mg:
            self._spent_mg[self._pan] = left_mg

    def _wait_for_pan(self, pan: int) -> None:
        clock = self._station.clock
        deadline_s = clock.monotonic() + _LOADING_S
        while (status := self._session.call(self._station.instrument.status)).busy:
            if clock.monotonic() > deadline_s:
                raise Trip("autosampler", f"pan {pan} was not loaded in {_LOADING_S / 60:g} min")
            self._session.watch.look()
            self._control.check()
            clock.sleep(self._station.poll_s)
        if status.pan not in (pan, None):
            raise Trip("autosampler", f"asked for pan {pan}, but pan {status.pan} is loaded")

    def _wait_for_operator(self) -> None:
        control, material = self._control, self._material
        if self._uid in control.loaded_runs:
            return
        if self._pan:
            request = f"Reload the tray with fresh {material.name} from pan {self._first_pan} on"
        elif self._plan.blank:
            request = "Tare an empty pan and leave it empty"
        else:
            sample = self._plan.sample or material.name
            request = f"Tare an empty pan, put in about {material.mass_mg:g} mg of {sample}"
        control.tare_asked.clear()
        control.recorder.update_run(self._uid, state=State.WAITING)
        self._let_store_learn()
        control.live.activity, control.live.state = request, State.WAITING
        control.event("waiting", f"{request}, then confirm")
        while self._uid not in control.loaded_runs:
            control.check()
            if control.tare_asked.is_set():
                control.tare_asked.clear()
                self._session.call(self._station.instrument.tare)
                control.event("tared", "the balance is tared")
            self._session.watch.turn()
        control.live.state = State.RUNNING

    def _let_store_learn(self) -> None:
        """`confirm` goes by the store, so nobody is asked before it would take their answer."""
        recorder, end_s = self._control.recorder, time.monotonic() + _STORING_S

        def is_done(timeout_s: float) -> bool:
            is_hopeless = bool(recorder.store_trouble) or time.monotonic() > end_s
            return is_hopeless or recorder.wait_until_stored(timeout_s)

        self._session.watch.wait(is_done)

    def check_mass(self, mass_mg: float) -> None:
        self._control.recorder.update_run(self._uid, initial_mass_mg=mass_mg)
        nominal_mg = self._material.mass_mg
        found = f"the balance reads {mass_mg:.3f} mg where about {nominal_mg:g} mg was expected"
        if self._plan.blank and abs(mass_mg) > _EMPTY_SHARE * nominal_mg:
            raise BadSample(f"a blank needs an empty pan, but the balance reads {mass_mg:.3f} mg")
        if not self._plan.blank and mass_mg < _EMPTY_SHARE * nominal_mg:
            raise BadSample(f"empty pan: {found}")
        if mass_mg > _OVERFULL_SHARE * nominal_mg:
            raise BadSample(f"pan not tared, or mass_mg is wrong: {found}")
        left_mg = self._spent_mg.get(self._pan)
        if not self._plan.blank and left_mg and math.isclose(mass_mg, left_mg, rel_tol=_SAME_SHARE):
            raise BadSample(
                f"spent sample: the last run on this pan left {left_mg:.3f} mg, and {found}"
            )
        self._control.event("run_started", f"run {self._plan.label} started with {mass_mg:.3f} mg")

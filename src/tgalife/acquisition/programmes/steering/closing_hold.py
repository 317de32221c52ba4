"""The closing hold: a run that tests what the ramps before it predict.

It all follows from the store, so a restart resumes the plan; and only readings are looked at.
"""

import math
from dataclasses import asdict

from tgalife.acquisition.calibrations import calibration_for
from tgalife.acquisition.programmes.method import Range, closing_hold
from tgalife.acquisition.programmes.steering.roles import Choice, Night, Prediction
from tgalife.acquisition.programmes.steps import LOADING_S, Ramp, RunPlan, duration_s
from tgalife.analysis.advice import cold_hold, passage_of
from tgalife.analysis.levels import AtLevel
from tgalife.analysis.results.calibration import Calibration
from tgalife.analysis.runs import Passage
from tgalife.analysis.settings import Settings
from tgalife.curve import ZERO_CELSIUS_K, Curve
from tgalife.storage.curves import run_curve
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.samples import MEASURE, phase_durations_s
from tgalife.storage.store import Store
from tgalife.storage.tables import State

_SLACK_S = 120.0
_SHORTEST_HOLD_S = 1200.0


class HoldNavigator:
    def __init__(self, method: Range, hold_s: float, night: Night) -> None:
        self._method, self._hold_s = method, hold_s
        self._limits = night.limits
        self._settings = Settings(**night.analysis.model_dump())
        self._level = self._settings.level_percent / 100
        self._calibration: Calibration | None = None
        self._seen: dict[str, Passage | None] = {}
        self._recorded_s: dict[str, float] = {}
        self._lateness_s = 0.0  # the most by which heating and cooling have overrun
        self._loadings_s: dict[str, float] = {}

    def choose(self, store: Store, campaign: CampaignRow, rows: list[RunRow]) -> Choice:
        if any(RunPlan.from_dict(row["plan"]).is_extension for row in rows):
            return Choice("the further runs have been made")
        if any(row["measured"] for row in _holds(rows)):
            return Choice("the closing hold has been run")
        self._calibration = calibration_for(store, campaign) if self._settings.corrections else None
        for row in rows:
            if row["uid"] not in self._seen:
                self._take_in(store, campaign, row)
        return self._next(campaign, rows, list(filter(None, self._seen.values())))

    def _next(self, campaign: CampaignRow, rows: list[RunRow], runs: list[Passage]) -> Choice:
        if _holds(rows):  # the spare pans have had their turn already
            return Choice("the closing hold was spoiled")
        return self._hold(runs, math.inf, 1)

    def _take_in(self, store: Store, campaign: CampaignRow, row: RunRow) -> None:
        is_ramp = row["measured"] and not RunPlan.from_dict(row["plan"]).blank
        curve = run_curve(store, campaign, row) if is_ramp else None
        if not row["file_id"]:  # a file does not tell its phases apart
            self._learn_times(row, phase_durations_s(store, row["id"]), curve)
        self._seen[row["uid"]] = None if curve is None else passage_of(curve, self._settings)

    def _learn_times(self, row: RunRow, phases_s: dict[str, float], curve: Curve | None) -> None:
        plan = RunPlan.from_dict(row["plan"])
        self._recorded_s[row["uid"]] = sum(phases_s.values())
        if row["state"] != State.COMPLETED and MEASURE in phases_s:  # it cooled off the record
            self._recorded_s[row["uid"]] += duration_s(plan.steps[-1:], self._method.to_c)
        if curve is not None:
            top_c = float(curve.temperature_k.max()) - ZERO_CELSIUS_K
            ramp = next(
                step for step in plan.steps if isinstance(step, Ramp) and step.phase == MEASURE
            )
            ramp_s = 60 * (top_c - (curve.temperature_k[0] - ZERO_CELSIUS_K)) / ramp.rate_k_per_min
            expected_s = duration_s(plan.steps, stop_c=top_c) - ramp_s
            self._lateness_s = max(
                self._lateness_s, sum(phases_s.values()) - phases_s[MEASURE] - expected_s
            )

    def _at_level(self, runs: list[Passage]) -> AtLevel:
        return AtLevel(self._level, tuple(runs))

    def _overhead_s(self, from_k: float, to_k: float) -> float:
        """All of a run but its measuring."""
        from_c, to_c = from_k - ZERO_CELSIUS_K, to_k - ZERO_CELSIUS_K
        steps = (*self._method.approach(self._limits, from_c), Ramp(to_c, math.inf, MEASURE))
        plan = self._method.whole_run(self._limits, "", steps)
        # The quickest, since the others may have waited for a person.
        loading_s = min(self._loadings_s.values(), default=LOADING_S)
        return loading_s + duration_s(plan.steps) + self._lateness_s + _SLACK_S

    def _hold_overhead_s(self, runs: list[Passage]) -> float:
        coldest_k = min(run.temperature_k for run in runs)
        return self._overhead_s(coldest_k, coldest_k)

    def _hold(self, runs: list[Passage], left_s: float, pans: int) -> Choice:
        method = self._method
        if not (life_line := self._at_level(runs).life_line):
            return Choice("the ramps give no prediction for a hold to test")
        hold_s = min(self._hold_s, left_s - self._hold_overhead_s(runs))
        fits = pans and hold_s >= min(_SHORTEST_HOLD_S, self._hold_s)
        hold = cold_hold(self._at_level(runs), life_line, hold_s if fits else self._hold_s)
        if hold is None or hold.at_c > method.to_c:
            return Choice(
                "a hold would test nothing, as the first losses tell too little about the level"
            )
        if not fits:
            return Choice("no time or pan is left for the closing hold")
        plan = closing_hold(method, self._limits, hold.at_c, hold_s, 100 * hold.level)
        reason = (
            f"hold at {hold.at_c} °C, as cold as drift and noise allow; the ramps "
            f"predict {100 * hold.level:g} % loss in {hold.predicted_h.value:.3g} h"
        )
        prediction: Prediction = {
            "temperature_c": hold.at_c,
            "level_percent": 100 * hold.level,
            "predicted_h": asdict(hold.predicted_h),
        }
        return Choice(reason, (plan,), prediction)


def _holds(rows: list[RunRow]) -> list[RunRow]:
    return [row for row in rows if RunPlan.from_dict(row["plan"]).is_closing_hold]

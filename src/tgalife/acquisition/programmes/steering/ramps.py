"""Runs that are chosen during the night: the adaptive method's ramps, and the closing hold.

It all follows from the store, so a restart resumes the plan; and only readings are looked at.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from tgalife.acquisition.programmes.planning import approach, plan_run, plateau, scouting_run
from tgalife.acquisition.programmes.steps import LOADING_S, Hold, Ramp, RunPlan, duration_s
from tgalife.acquisition.station import Station
from tgalife.analysis.advice import cold_hold, evidence_of
from tgalife.analysis.runs import MeasuredRun, measure_run, rates_and_temperatures
from tgalife.analysis.settings import Settings
from tgalife.clock import utc_now
from tgalife.config.campaign import Campaign
from tgalife.config.methods import Adaptive, MultiRate
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.errors import InputError
from tgalife.kinetics.integral import R
from tgalife.kinetics.life import planner
from tgalife.kinetics.life.lifetime import LifeLine, fit_life_line
from tgalife.replicates import MIN_DISTINCT_RATES, group_rates
from tgalife.storage.campaigns import Row
from tgalife.storage.curves import run_curve
from tgalife.storage.samples import MEASURE, phase_durations_s
from tgalife.storage.store import Store
from tgalife.storage.tables import OPEN_STATES, State

_SLACK_S = 120.0
_RUNS_FOR_PRECISION = 5
_ENERGY_RANGE_K = (5_000.0, 60_000.0)
_SHORTEST_HOLD_S = 1200.0
_HOLD_LEVELS = 1.3  # a hold stops this far past its level


@dataclass(frozen=True)
class Choice:
    """With no plan, the campaign is over."""

    reason: str
    plan: RunPlan | None = None
    prediction: Row | None = None


class Navigator:
    def __init__(
        self, runs: list[Row], campaign: Campaign, method: Adaptive | MultiRate, station: Station
    ) -> None:
        self._before_restart = [run["uid"] for run in runs if run["state"] not in OPEN_STATES]
        self._method = method
        self._limits, self._clock = station.config, station.clock
        self._settings = Settings(**campaign.analysis.model_dump())
        self._level = self._settings.level_percent / 100
        self._seen: dict[str, MeasuredRun | None] = {}
        self._recorded_s: dict[str, float] = {}
        self._lateness_s = 0.0  # the most by which heating and cooling have overrun
        self._loadings_s: dict[str, float] = {}
        self._began_s = self._chose_s = self._clock.monotonic()

    def choose(self, store: Store, campaign: Row, rows: list[Row]) -> Choice:
        """It may be asked again, if the store fails meanwhile."""
        holds = [row for row in rows if row["plan"]["is_closing_hold"]]
        if any(row["measured"] for row in holds):
            return Choice("the closing hold has been run")
        for row in rows:
            if row["uid"] not in self._seen:
                self._take_in(store, campaign, row)
        runs, method = list(filter(None, self._seen.values())), self._method
        if isinstance(method, MultiRate):
            # Its spare pans have had their turn already.
            return (
                Choice("the closing hold was spoiled") if holds else self._hold(runs, math.inf, 1)
            )
        left_s = 3600 * method.budget_h - self._spent_s(campaign, rows[-1])
        pans = method.pans_loaded(self._limits) - len(rows)
        if not runs:
            return self._scout_again(rows, left_s, pans)
        ramp = self._next_ramp(method, runs, left_s, pans)
        if ramp.plan or not method.hold_s:
            return ramp
        hold = self._hold(runs, left_s, pans)
        return hold if hold.plan else Choice(f"{ramp.reason}; {hold.reason}")

    def _spent_s(self, campaign: Row, last_run: Row) -> float:
        """Time that passed while no run did, as after a crash, is spent too."""
        now_s = self._clock.monotonic()
        if last_run["state"] == State.COMPLETED and last_run["uid"] not in self._before_restart:
            loading_s = now_s - self._chose_s - self._recorded_s[last_run["uid"]]
            self._loadings_s.setdefault(last_run["uid"], loading_s)
        self._chose_s = now_s
        before_s = sum(LOADING_S + self._recorded_s[uid] for uid in self._before_restart)
        wall_s: float = (utc_now() - campaign["started_at"]).total_seconds()
        return max(before_s + now_s - self._began_s, wall_s)

    def _take_in(self, store: Store, campaign: Row, row: Row) -> None:
        plan, phases_s = RunPlan.from_dict(row["plan"]), phase_durations_s(store, row["id"])
        self._recorded_s[row["uid"]] = sum(phases_s.values())
        if row["state"] != State.COMPLETED and MEASURE in phases_s:  # it cooled off the record
            self._recorded_s[row["uid"]] += duration_s(plan.steps[-1:], self._method.to_c)
        curve = run_curve(store, campaign, row) if row["measured"] and not plan.blank else None
        self._seen[row["uid"]] = None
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
            levels_percent = [self._settings.level_percent / 4, self._settings.level_percent]
            try:
                self._seen[row["uid"]] = measure_run(
                    row["id"], curve, self._settings, levels_percent
                )
            except InputError:  # it missed the level; the analysis will say so
                return

    def _scout_again(self, rows: list[Row], left_s: float, pans: int) -> Choice:
        assert isinstance(self._method, Adaptive)
        plan = scouting_run(self._method, self._limits, self._settings.level_percent)
        if any(row["state"] == State.COMPLETED for row in rows):
            return Choice(f"the scouting run did not reach the level by {self._method.to_c:g} °C")
        if not pans or LOADING_S + duration_s(plan.steps) > left_s:
            return Choice("no time or pan is left to scout again")
        return Choice("scout again, since the last try was spoiled", plan)

    def _overhead_s(self, from_k: float, to_k: float) -> float:
        """All of a run but its measuring."""
        from_c, to_c = from_k - ZERO_CELSIUS_K, to_k - ZERO_CELSIUS_K
        steps = (*approach(self._method, self._limits, from_c), Ramp(to_c, math.inf, MEASURE))
        plan = plan_run(self._method, self._limits, "", steps)
        # The quickest, since the others may have waited for a person.
        loading_s = min(self._loadings_s.values(), default=LOADING_S)
        return loading_s + duration_s(plan.steps) + self._lateness_s + _SLACK_S

    def _situation(
        self,
        method: Adaptive,
        runs: list[MeasuredRun],
        life_line: LifeLine | None,
        left_s: float,
        pans: int,
    ) -> planner.Situation:
        seen = evidence_of(runs, _rough_energy_k(runs), self._level)
        index_c = life_line.thermal_index_c(self._settings.life_h).value if life_line else None
        fallback_c = index_c or 0.75 * min(seen.levels_k) - ZERO_CELSIUS_K
        return planner.Situation(
            seen=seen,
            service_k=min(self._settings.service_temperatures_c, default=fallback_c)
            + ZERO_CELSIUS_K,
            left_s=left_s,
            pans=pans,
            overhead_s=self._overhead_s,
            lowest_k=method.from_c + ZERO_CELSIUS_K,
            fastest_k_per_min=method.fastest(self._limits),
        )

    def _next_ramp(
        self, method: Adaptive, runs: list[MeasuredRun], left_s: float, pans: int
    ) -> Choice:
        life_line = _life_line(runs)
        whole = self._situation(method, runs, life_line, left_s, pans)
        wanted = method.stop_at_precision_percent
        enough = (
            len(runs) >= _RUNS_FOR_PRECISION
            and planner.rates_with(whole.seen, ()) == planner.DISTINCT_RATES
        )
        if wanted and life_line and enough:
            line = life_line.line
            if line.student_t * line.stderr_at(1 / whole.service_k) <= math.log1p(wanted / 100):
                return Choice(f"the life is known to within {wanted:g} %")
        hold_s = method.hold_s
        if hold_s and life_line and not cold_hold(runs, life_line, self._level, hold_s):
            hold_s = 0
        plans = []
        for for_hold_s in dict.fromkeys(
            (hold_s, hold_s / 2, 0)
        ):  # the four rates come before the hold
            kept_s = for_hold_s and for_hold_s + self._hold_overhead_s(runs)
            now = replace(whole, left_s=left_s - kept_s, pans=pans - bool(kept_s))
            plans.append((now, planner.plan_ramps(now), kept_s))
        now, ramps, kept_s = max(plans, key=lambda plan: planner.rates_with(whole.seen, plan[1]))
        if not ramps:
            return Choice(
                "no further ramp fits into the range, and the time and pans that are left"
            )
        plan = replace(
            self._ramp_plan(method, now, ramps[0]),
            later_s=kept_s + sum(later.duration_s for later in ramps[1:]),
        )
        return Choice(_reason(now, ramps), plan)

    def _ramp_plan(
        self, method: Adaptive, now: planner.Situation, ramp: planner.PlannedRamp
    ) -> RunPlan:
        rate, from_c = ramp.rate_k_per_min, round(ramp.from_k - ZERO_CELSIUS_K, 1)
        # It should stop at its loss. If that comes late, it must still end within the budget.
        spare_k = (now.left_s - ramp.duration_s) / (60 / rate + 10)
        to_c = math.floor(min(ramp.to_k + spare_k - ZERO_CELSIUS_K, method.to_c))
        settle_s = 60 * method.equilibrate_min
        if ramp.from_k > now.lowest_k:  # a long wait so near the step would age the sample
            settle_s = min(settle_s, round(30 * ramp.level_k**2 / now.seen.energy_k / rate))
        steps = (
            *plateau(method, self._limits, from_c, settle_s, "equilibrate"),
            Ramp(to_c, rate, MEASURE),
        )
        return replace(
            plan_run(method, self._limits, f"{rate:g} K/min", steps),
            stop_at_loss_percent=planner.stop_percent(self._level),
            needs_loss_percent=100 * self._level,
        )

    def _hold_overhead_s(self, runs: list[MeasuredRun]) -> float:
        coldest_k = min(run.level_k for run in runs)
        return self._overhead_s(coldest_k, coldest_k)

    def _hold(self, runs: list[MeasuredRun], left_s: float, pans: int) -> Choice:
        method = self._method
        if not (life_line := _life_line(runs)):
            return Choice("the ramps give no prediction for a hold to test")
        hold_s = min(method.hold_s, left_s - self._hold_overhead_s(runs))
        fits = pans and hold_s >= min(_SHORTEST_HOLD_S, method.hold_s)
        hold = cold_hold(runs, life_line, self._level, hold_s if fits else method.hold_s)
        if hold is None or hold.at_c > method.to_c:
            return Choice(
                "a hold would test nothing, as the first losses tell too little about the level"
            )
        if not fits:
            return Choice("no time or pan is left for the closing hold")
        steps = (*approach(method, self._limits, hold.at_c), Hold(hold.at_c, hold_s, MEASURE))
        plan = replace(
            plan_run(method, self._limits, f"hold at {hold.at_c} °C", steps),
            stop_at_loss_percent=100 * _HOLD_LEVELS * hold.level,
            is_closing_hold=True,
        )
        reason = (
            f"hold at {hold.at_c} °C, as cold as drift and noise allow; the ramps "
            f"predict {100 * hold.level:g} % loss in {hold.predicted_h.value:.3g} h"
        )
        prediction = {
            "temperature_c": hold.at_c,
            "level_percent": 100 * hold.level,
            "predicted_h": asdict(hold.predicted_h),
        }
        return Choice(reason, plan, prediction)


def _reason(now: planner.Situation, ramps: Sequence[planner.PlannedRamp]) -> str:
    seen, ramp = now.seen, ramps[0]
    what = f"{ramp.rate_k_per_min:g} K/min from {ramp.from_k - ZERO_CELSIUS_K:.0f} °C"
    what += " (so low, as mass is lost early)" * seen.loses_early
    what += f", for about {ramp.duration_s / 3600:.1f} h"
    before = planner.width(seen.levels_k, now.service_k)
    if planner.rates_with(seen, [ramp]) > planner.rates_with(seen, ()) or math.isinf(before):
        return f"{what}: four rates are needed, to see whether the line bends"
    gain = 1 - planner.width([*seen.levels_k, ramp.level_k], now.service_k) / before
    rank = f"the most for its time among the {len(ramps)} runs that best use what is left"
    return (
        f"{what}: it should narrow the interval at {now.service_k - ZERO_CELSIUS_K:.0f} °C by "
        f"{100 * gain:.0f} %, {rank if ramps[1:] else 'and is the last that fits'}"
    )


def _life_line(runs: list[MeasuredRun]) -> LifeLine | None:
    rates, levels_k = rates_and_temperatures(runs)
    if len(group_rates(rates)) < MIN_DISTINCT_RATES:
        return None
    return fit_life_line(rates, levels_k, R * _rough_energy_k(runs) / 1000)


def _rough_energy_k(runs: list[MeasuredRun]) -> float:
    """E/R from the rates or, while there is one, from how steeply its loss sets in."""
    rates, levels_k = rates_and_temperatures(runs)
    energy_k = 20_000.0
    if len(group_rates(rates)) > 1 and np.ptp(levels_k) > 1:
        energy_k = -np.polyfit(1 / levels_k, np.log(rates / levels_k**2), 1)[0]
    elif len(points := list(runs[0].points.values())) == 2:
        early_k, late_k = (point.temperature_c + ZERO_CELSIUS_K for point in points)
        energy_k = math.log(4 * (early_k / late_k) ** 2) / max(1 / early_k - 1 / late_k, 1e-9)
    return float(np.clip(energy_k, *_ENERGY_RANGE_K))

"""The adaptive kind's ramps: each is the one that best uses the time and pans that are left."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tgalife.acquisition.programmes.adaptive import Adaptive
from tgalife.acquisition.programmes.steering.closing_hold import HoldNavigator
from tgalife.acquisition.programmes.steering.roles import Choice, Night
from tgalife.acquisition.programmes.steps import LOADING_S, RunPlan, duration_s
from tgalife.analysis.advice import cold_hold, doubts_so_far, evidence_of, rough_energy_k
from tgalife.analysis.runs import Passage
from tgalife.clock import utc_now
from tgalife.curve import ZERO_CELSIUS_K
from tgalife.kinetics.life import planner
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.tables import OPEN_STATES, State

_RUNS_FOR_PRECISION = 5


class RampNavigator(HoldNavigator):
    _method: Adaptive

    def __init__(self, method: Adaptive, night: Night) -> None:
        super().__init__(method, method.hold_s, night)
        self._before_restart = [run["uid"] for run in night.runs if run["state"] not in OPEN_STATES]
        self._clock = night.clock
        self._began_s = self._chose_s = self._clock.monotonic()

    def _next(self, campaign: CampaignRow, rows: list[RunRow], runs: list[Passage]) -> Choice:
        method = self._method
        left_s = 3600 * method.budget_h - self._spent_s(campaign, rows[-1])
        pans = method.pans_loaded(self._limits) - len(rows)
        if not runs:
            return self._scout_again(rows, left_s, pans)
        ramp = self._next_ramp(runs, left_s, pans)
        if ramp.plans or not method.hold_s:
            return ramp
        hold = self._hold(runs, left_s, pans)
        return hold if hold.plans else Choice(f"{ramp.reason}; {hold.reason}")

    def _spent_s(self, campaign: CampaignRow, last_run: RunRow) -> float:
        """Time that passed while no run did, as after a crash, is spent too."""
        now_s = self._clock.monotonic()
        if last_run["state"] == State.COMPLETED and last_run["uid"] not in self._before_restart:
            loading_s = now_s - self._chose_s - self._recorded_s[last_run["uid"]]
            self._loadings_s.setdefault(last_run["uid"], loading_s)
        self._chose_s = now_s
        before_s = sum(LOADING_S + self._recorded_s[uid] for uid in self._before_restart)
        now = utc_now()
        wall_s = (now - (campaign["started_at"] or now)).total_seconds()
        return max(before_s + now_s - self._began_s, wall_s)

    def _scout_again(self, rows: list[RunRow], left_s: float, pans: int) -> Choice:
        plan = self._method.scouting_run(self._limits, self._settings.level_percent)
        if any(row["state"] == State.COMPLETED for row in rows):
            return Choice(f"the scouting run did not reach the level by {self._method.to_c:g} °C")
        if not pans or LOADING_S + duration_s(plan.steps) > left_s:
            return Choice("no time or pan is left to scout again")
        return Choice("scout again, since the last try was spoiled", (plan,))

    def _situation(
        self,
        runs: list[Passage],
        life_line: LifeLine | None,
        left_s: float,
        pans: int,
    ) -> planner.Situation:
        at = self._at_level(runs)
        seen = evidence_of(at, rough_energy_k(at))
        index_c = life_line.thermal_index_c(self._settings.life_h).value if life_line else None
        fallback_c = index_c or 0.75 * min(seen.levels_k) - ZERO_CELSIUS_K
        service_k = self._settings.service_k or fallback_c + ZERO_CELSIUS_K
        return planner.Situation(
            seen=seen,
            doubts=doubts_so_far(at, seen, self._limits.stated_errors(), self._calibration),
            service_k=service_k,
            left_s=left_s,
            pans=pans,
            overhead_s=self._overhead_s,
            lowest_k=self._method.from_c + ZERO_CELSIUS_K,
            fastest_k_per_min=self._method.fastest(self._limits),
        )

    def _next_ramp(self, runs: list[Passage], left_s: float, pans: int) -> Choice:
        method = self._method
        life_line = self._at_level(runs).life_line
        whole = self._situation(runs, life_line, left_s, pans)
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
        if hold_s and life_line and not cold_hold(self._at_level(runs), life_line, hold_s):
            hold_s = 0
        plans = []
        # The four rates come before the hold, so it may be halved or dropped.
        for for_hold_s in dict.fromkeys((hold_s, hold_s / 2, 0)):
            kept_s = for_hold_s and for_hold_s + self._hold_overhead_s(runs)
            now = replace(whole, left_s=left_s - kept_s, pans=pans - bool(kept_s))
            plans.append((now, planner.plan_ramps(now), kept_s))
        now, ramps, kept_s = max(plans, key=lambda plan: planner.rates_with(whole.seen, plan[1]))
        if not ramps:
            return Choice(
                "no further ramp fits into the range, and the time and pans that are left"
            )
        return self._begin(now, ramps, kept_s, runs)

    def _begin(
        self,
        now: planner.Situation,
        ramps: Sequence[planner.PlannedRamp],
        kept_s: float,
        runs: list[Passage],
    ) -> Choice:
        """What to start of the best set. `kept_s` is set aside for the hold."""
        plan = replace(
            self._ramp_plan(now, ramps[0]),
            later_s=kept_s + sum(later.duration_s for later in ramps[1:]),
        )
        return Choice(_reason(now, ramps), (plan,))

    def _ramp_plan(self, now: planner.Situation, ramp: planner.PlannedRamp) -> RunPlan:
        method = self._method
        rate, from_c = ramp.rate_k_per_min, round(ramp.from_k - ZERO_CELSIUS_K, 1)
        # It should stop at its loss. If that comes late, it must still end within the budget.
        spare_k = (now.left_s - ramp.duration_s) / (60 / rate + 10)
        to_c = math.floor(min(ramp.to_k + spare_k - ZERO_CELSIUS_K, method.to_c))
        settle_s = 60 * method.equilibrate_min
        if ramp.from_k > now.lowest_k:  # a long wait so near the step would age the sample
            settle_s = min(settle_s, round(30 * ramp.level_k**2 / now.seen.energy_k / rate))
        return replace(
            method.ramp_run(self._limits, from_c, to_c, rate, settle_s),
            stop_at_loss_percent=planner.stop_percent(self._level),
            needs_loss_percent=100 * self._level,
        )


def _reason(now: planner.Situation, ramps: Sequence[planner.PlannedRamp]) -> str:
    seen, ramp = now.seen, ramps[0]
    what = f"{ramp.rate_k_per_min:g} K/min from {ramp.from_k - ZERO_CELSIUS_K:.0f} °C"
    if seen.loses_early:
        what += " (so low, as mass is lost early)"
    what += f", for about {ramp.duration_s / 3600:.1f} h"
    before = planner.overall_width(now, ())
    if planner.rates_with(seen, [ramp]) > planner.rates_with(seen, ()) or math.isinf(before):
        return f"{what}: four rates are needed, to see whether the line bends"
    gain = 1 - planner.overall_width(now, [ramp]) / before
    rank = f"the most for its time among the {len(ramps)} runs that best use what is left"
    return (
        f"{what}: it should narrow the overall interval at {now.service_k - ZERO_CELSIUS_K:.0f} °C by "
        f"{100 * gain:.0f} %, {rank if ramps[1:] else 'and is the last that fits'}"
    )

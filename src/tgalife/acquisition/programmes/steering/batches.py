"""An adaptive night on an instrument that its vendor's software runs.

Such a run cannot stop at a loss, so its end is planned; and all that is known of it is its file.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from tgalife.acquisition.programmes.adaptive import Adaptive
from tgalife.acquisition.programmes.steering.ramps import RampNavigator
from tgalife.acquisition.programmes.steering.roles import Choice, Night
from tgalife.acquisition.programmes.steps import RunPlan, duration_s, top_c, total_s
from tgalife.analysis.runs import Passage
from tgalife.kinetics.life import planner
from tgalife.kinetics.life.lifetime import LifeLine
from tgalife.replicates import MIN_DISTINCT_RATES
from tgalife.storage.rows import CampaignRow, RunRow
from tgalife.storage.tables import State

_SPARE_E_FOLDS = 0.5  # and one more for each ramp that has ended short of the level
_FIXED_RATES, _FIXED_STEP = 5, 2.0


class BatchNavigator(RampNavigator):
    """It is made afresh for each choice. `rows` are one for each pan that was used."""

    def __init__(self, method: Adaptive, night: Night, one_at_a_time: bool) -> None:
        super().__init__(method, night)
        self._one_at_a_time = one_at_a_time
        self._plans = [RunPlan.from_dict(run["plan"]) for run in night.runs]
        self._lacks_file = any(not run["file_id"] for run in night.runs)
        self._misses = sum(
            run["state"] == State.COMPLETED and not run["measured"] for run in night.runs
        )

    def _spent_s(self, campaign: CampaignRow, last_run: RunRow) -> float:
        began = campaign["started_at"] or campaign["start_at"] or campaign["created_at"]
        *before, cooling = self._plans[-1].steps  # a file comes before its furnace is cool
        cooling_s = duration_s([cooling], max(map(top_c, before)))
        return max(total_s(self._plans), (self._clock.now() - began).total_seconds() + cooling_s)

    def _situation(
        self, runs: list[Passage], life_line: LifeLine | None, left_s: float, pans: int
    ) -> planner.Situation:
        now = super()._situation(runs, life_line, left_s, pans)
        return replace(now, spare_e_folds=_SPARE_E_FOLDS + self._misses)

    def _next_ramp(self, runs: list[Passage], left_s: float, pans: int) -> Choice:
        is_last_batch_done = not (self._one_at_a_time or self._plans[-1].later_s)
        if is_last_batch_done and self._at_level(runs).life_line:
            return Choice("the last batch has been run")
        return super()._next_ramp(runs, left_s, pans)

    def _ramp_plan(self, now: planner.Situation, ramp: planner.PlannedRamp) -> RunPlan:
        # With no time to spare, it ends where the planner has it end.
        plan = super()._ramp_plan(replace(now, left_s=ramp.duration_s), ramp)
        return replace(plan, stop_at_loss_percent=None)

    def _begin(
        self,
        now: planner.Situation,
        ramps: Sequence[planner.PlannedRamp],
        kept_s: float,
        runs: list[Passage],
    ) -> Choice:
        if self._one_at_a_time and not self._lacks_file:
            return super()._begin(now, ramps, kept_s, runs)
        first = [] if self._lacks_file else _for_a_line(now.seen, ramps)
        later_s = kept_s + _planned_s(ramps) - _planned_s(first)
        if first and later_s:
            plans = tuple(replace(self._ramp_plan(now, ramp), later_s=later_s) for ramp in first)
            return Choice(f"{_rates(first)}: the quickest that give a first line", plans)
        plans = tuple(self._ramp_plan(now, ramp) for ramp in ramps)
        why = "a file is missing, so all at once" if self._lacks_file else "the rest of the night"
        reason = f"{_rates(ramps)}: {why}"
        if kept_s and (hold := self._hold(runs, kept_s, 1)).plans:
            return Choice(f"{reason}; then {hold.reason}", plans + hold.plans, hold.prediction)
        return Choice(reason, plans)

    def _scout_again(self, rows: list[RunRow], left_s: float, pans: int) -> Choice:
        if not self._lacks_file:
            return super()._scout_again(rows, left_s, pans)
        if rows[1:]:
            return Choice("no file shows a run that reaches the level")
        plans = self._fixed_plan(left_s, pans)
        if len(plans) < MIN_DISTINCT_RATES - 1:  # the scouting run's file may yet be the third
            return Choice("the scouting run's file is missing, and no fixed plan fits what is left")
        listed = ", ".join(plan.label for plan in plans)
        return Choice(f"the scouting run's file is missing, so the whole range at {listed}", plans)

    def _fixed_plan(self, left_s: float, pans: int) -> tuple[RunPlan, ...]:
        """It needs no knowledge of the sample: rates that halve, for as long as there is time."""
        method, plans = self._method, list[RunPlan]()
        for halvings in range(min(pans, _FIXED_RATES)):
            plan = method.whole_ramp(
                self._limits, method.fastest(self._limits) / _FIXED_STEP**halvings
            )
            if total_s([*plans, plan]) <= left_s:
                plans.append(replace(plan, needs_loss_percent=self._settings.level_percent))
        return tuple(plans)


def _for_a_line(
    seen: planner.Evidence, ramps: Sequence[planner.PlannedRamp]
) -> list[planner.PlannedRamp]:
    """The quickest that bring the rates to three, from which the slow ones can be placed."""
    chosen: list[planner.PlannedRamp] = []
    for ramp in sorted(ramps, key=lambda ramp: ramp.duration_s):
        before = planner.rates_with(seen, chosen)
        if before < MIN_DISTINCT_RATES and planner.rates_with(seen, [*chosen, ramp]) > before:
            chosen.append(ramp)
    return chosen


def _planned_s(ramps: Sequence[planner.PlannedRamp]) -> float:
    return math.fsum(ramp.duration_s for ramp in ramps)


def _rates(ramps: Sequence[planner.PlannedRamp]) -> str:
    return f"{', '.join(f'{ramp.rate_k_per_min:g}' for ramp in ramps)} K/min"

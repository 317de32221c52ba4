"""A seeded night on the stand-in for TRIOS with several faults at once, and what must hold in it."""

import random
from collections import Counter
from contextlib import suppress

from tests.vendor_nights import ADAPTIVE, FOREIGN, RAMPS, Witness, vendor_night
from tgalife.drivers.trios import TriosClient
from tgalife.errors import InputError
from tgalife.service import requests
from tgalife.simulators.trios import Failure
from tgalife.storage.tables import OPEN_STATES

_METHODS = (
    RAMPS,
    RAMPS | {"closing_hold_h": 1, "spare_pans": 1},
    ADAPTIVE | {"from_c": 400, "to_c": 570, "budget_h": 8, "pans": 6},
)
_QUIET_S = 45 * 60  # an instrument that stands cold for longer, with work to do, is stalled
_OPERATOR_S = 3600  # until someone comes


class Killed(BaseException):
    pass


class MortalClient(TriosClient):
    """Its process may die just before a request leaves, or just after TRIOS has had it."""

    dies = staticmethod(lambda method: False)

    def _exchange(self, method, *request):
        if self.dies(method):
            raise Killed
        reply = super()._exchange(method, *request)
        if self.dies(method):
            raise Killed
        return reply


class SlowWitness(Witness):
    """Now and then a gateway gives up on a request that TRIOS carries out a minute later."""

    is_slow = staticmethod(lambda: False)
    _delayed = ()

    def answer(self, method, route, query, body):
        if route.endswith("/new") and self.is_slow():
            self._delayed += ((self._now_s + 60, body),)
            raise Failure(504, "gateway timeout")
        return super().answer(method, route, query, body)

    def catch_up(self):
        super().catch_up()
        for _, body in (one for one in self._delayed if one[0] <= self._now_s):
            self._take(body, is_for_good=True)
        self._delayed = tuple(one for one in self._delayed if one[0] > self._now_s)


def _faults(draw):
    def spell(kind, longest_s, share=1):
        at_s = draw.choice((0, draw.uniform(0, 4 * 3600)))
        return {"kind": kind, "at_s": at_s, "for_s": draw.uniform(60, longest_s), "share": share}

    faults = [spell(kind, 6 * 3600, draw.uniform(0.02, 0.12)) for kind in ("drop", "garble")]
    faults += [spell("lost_request", 6 * 3600, 0.08), spell("late", 3 * 3600, 0.03)]
    for kind, chance in (
        ("token_expired", 0.5),
        ("unplug", 0.2),
        ("no_file", 0.1),
        ("bad_file", 0.1),
    ):
        if draw.random() < chance:
            faults.append(spell(kind, 2 * 3600))
    for kind, chance in (
        ("foreign_run", 0.6), ("stopped_by_hand", 0.1), ("run_error", 0.1), ("restart", 0.05),
    ):  # fmt: skip
        if draw.random() < chance:
            faults.append({"kind": kind, "at_s": draw.choice((0, draw.uniform(0, 4 * 3600)))})
    return faults


class Ordeal:
    def __init__(self, night, draw):
        self.night, self.draw, self.seen = night, draw, Counter()
        self._still_since_s = self._told_s = self._called_s = 0
        self._abort_s = draw.uniform(0, 4 * 3600) if draw.random() < 0.15 else None
        self._deaths = draw.randint(0, 4)
        night.client.dies = self._dies
        night.trios.is_slow = lambda: draw.random() < 0.1

    def _dies(self, method):
        return self.seen["kills"] < self._deaths and self.draw.random() < (
            0.002 if method == "GET" else 0.08
        )

    def go_through(self):
        night = self.night
        while night.campaign["state"] in OPEN_STATES:
            assert night.clock.monotonic() < 48 * 3600, f"it never ends: {night.alerts[-3:]}"
            try:
                night.step()
            except Killed:
                self.seen["kills"] += 1
                night.pass_time(self.draw.choice((5, 5, 300, 3 * 3600)))
                night.restart()
                self._still_since_s = night.clock.monotonic()  # the dead alert nobody
            self._judge()
            self._attend()

    def _judge(self):
        night, now_s = self.night, self.night.clock.monotonic()
        assert not night.trios.misdeeds
        is_standing = any(episode.is_alerted for episode in night.health._episodes.values())
        if is_standing or (
            night.alarm and any(night.alarm in one for one in night.told("waiting"))
        ):
            self._told_s = now_s
        if night.trios.is_started or night.trios._next_s > now_s:
            self._still_since_s = now_s
        elif now_s - self._still_since_s > _QUIET_S:
            late = [at_s for at_s, kind, _ in night.alerts if kind == "overdue"]
            assert now_s - max([self._told_s, *late]) <= _QUIET_S, "a silent stall"
            self.seen["stalled"] = 1

    def _attend(self):
        """The operator comes an hour after a call, and does what it says."""
        night, trios, now_s = self.night, self.night.trios, self.night.clock.monotonic()
        if self._abort_s is not None and now_s > self._abort_s:
            self._abort_s = None
            with suppress(InputError):  # it has just ended
                requests.abort(night.store, None)
        if not night.alerts or now_s - self._called_s < _OPERATOR_S:
            self._called_s = self._called_s if night.alerts else now_s
            return
        self._called_s = now_s
        with trios.lock:
            if any("not ours" in message for message in night.told("stalled")):
                for one in trios.queue:
                    if one.sample_name == FOREIGN and one.state != "running":
                        self._see_to(one)
        if alarm := night.alarm:
            self.seen["in doubt" if "no reply" in alarm else "asked"] = 1
            for one in trios.queue if "been heated" in alarm else ():
                one.state = "removed" if one.state == "ended" else one.state
            if "no reply" not in alarm or not self._has_had_pan(alarm):
                night.confirm()

    def _see_to(self, foreign):
        """Its owner takes it out, or else puts it first and starts it."""
        trios = self.night.trios
        is_free = foreign.state == "queued" and not (trios.is_started or trios.was_stopped)
        if is_free and self.draw.random() < 0.5:
            trios.queue = sorted(trios.queue, key=lambda one: one is not foreign)
            trios.start()
        else:
            foreign.state = "removed"

    def _has_had_pan(self, question):
        pans = {one.pan for one in self.night.trios.queue if one.sample_name != FOREIGN}
        if any(f"(pan {pan})" in question for pan in pans):  # it has run, and left no file
            requests.abort(self.night.store, None)
            return True
        return False


def faulty_night(folder, seed):
    """What became of it, and what it met."""
    draw = random.Random(seed)
    simulator = {
        "seed": seed,
        "faults": _faults(draw),
        "lists_finished": draw.random() < 0.3,
        "lists_running": draw.random() < 0.7,
    }
    with vendor_night(
        folder, stand_in=SlowWitness, client=MortalClient, timeout_s=0.1, simulator=simulator
    ) as night:
        ordeal = Ordeal(night.submit(draw.choice(_METHODS)), draw)
        ordeal.go_through()
        night.pass_time(120)
        campaign, trios = night.campaign, night.trios
        assert not trios.misdeeds
        if campaign["state"] == "aborted":
            ours = [one for one in trios.queue if one.sample_name != FOREIGN]
            assert not [one for one in ours if one.state in ("queued", "running")]
        elif campaign["state"] == "failed":
            assert night.told("campaign_failed")
        else:
            energy = night.analyse().result["activation_energy_kj_per_mol"]["value"]
            assert abs(energy - 346) < 15
        met = {fault["kind"] for fault in simulator["faults"]}
        is_left = "MAY STILL RUN" in campaign["reason"]
        return "left to the operator" if is_left else campaign["state"], ordeal.seen + Counter(met)

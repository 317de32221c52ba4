"""How the conductor behaves in TRIOS's queue, on the stand-in in virtual time."""

from contextlib import ExitStack
from datetime import timedelta

import pytest

from tests import natives
from tests.exported import METHOD, table
from tests.synthetic import ramp
from tests.trios_ordeal import Killed, MortalClient, faulty_night
from tests.vendor_nights import ADAPTIVE, FOREIGN, RAMPS, Witness, vendor_night
from tgalife.service import requests
from tgalife.simulators.trios import Failure


@pytest.fixture
def begin(tmp_path):
    """Submits three ramps. Whatever the test, the driver must have done no misdeed."""
    nights = []
    with ExitStack() as stack:

        def begin(*faults, method=RAMPS, simulator=None, **keys):
            simulator = {"faults": list(faults), **(simulator or {})}
            night = vendor_night(tmp_path, client=MortalClient, simulator=simulator, **keys)
            nights.append(stack.enter_context(night))
            return nights[0].submit(method)

        yield begin
        assert nights[0].trios.misdeeds == []


def kill_at(night, route, has_arrived):
    """Its process dies as it asks for that, before or after TRIOS has had the request."""
    exchange = night.client._exchange

    def dying(method, its_route, *rest):
        if not its_route.endswith(route):
            return exchange(method, its_route, *rest)
        if has_arrived:
            exchange(method, its_route, *rest)
        raise Killed

    night.client._exchange = dying
    with pytest.raises(Killed):
        night.wait(minutes=30)
    del night.client._exchange


def test_without_start_the_runs_wait_for_the_operator(begin):
    night = begin(start=False).wait(minutes=30)
    (call,) = night.told("waiting")
    assert ("Start the queue" in call, "Select nitrogen" in call) == (True, True)
    night.trios.start()
    assert night.see_through().result["simulated"]
    assert night.trios.changes == ["new"] * 3


def test_nothing_is_queued_unless_all_is_valid(begin):
    class Picky(Witness):
        def answer(self, method, route, query, body):
            if "'rampRateDegCPerMin': 20" in str(body):
                raise Failure(400, "20 is too fast", can_force=True)
            return super().answer(method, route, query, body)

    night = begin(stand_in=Picky).wait(minutes=10)
    (stall,) = night.told("stalled")
    assert ("20 is too fast" in stall, night.trios.changes) == (True, [])
    requests.abort(night.store, None)
    assert night.see_through().campaign["state"] == "aborted"


def test_a_foreign_run_holds_everything_back_until_it_has_gone(begin):
    night = begin({"kind": "foreign_run"}).wait(minutes=30)
    (stall,) = night.told("stalled")
    assert (FOREIGN in stall, night.trios.changes) == (True, [])
    night.trios.start()
    assert night.see_through().campaign["state"] == "completed"


def test_a_copy_of_our_run_is_not_ours(begin):
    night = begin(start=False).wait(minutes=5)
    night.trios.queue.append(night.trios.queue[0])
    assert "not ours" in night.wait(minutes=5).told("stalled")[0]


@pytest.mark.parametrize("has_arrived", [False, True])
def test_after_a_kill_the_listing_settles_whether_a_run_was_queued(begin, has_arrived):
    night = begin()
    kill_at(night, "/new", has_arrived)
    night.restart()
    assert night.see_through().trios.changes == ["new", "new", "new", "start"]
    assert night.told("waiting") == []


@pytest.mark.parametrize("has_run", [False, True])
def test_after_a_long_absence_it_cannot_and_the_operator_is_asked(begin, has_run):
    night = begin({"kind": "no_file", "for_s": 3 * 3600})
    kill_at(night, "/new", has_run)
    if has_run:
        night.trios.start()
    night.pass_time(3 * 3600)
    night.restart()
    night.wait(minutes=120)
    assert "(pan 1) was sent to TRIOS" in night.alarm
    assert (len(night.told("waiting")), night.trios.changes) == (1, ["new"] * has_run)
    if not has_run:
        night.confirm()
        assert night.see_through().campaign["state"] == "completed"


def test_a_question_is_withdrawn_when_the_file_answers_it(begin):
    night = begin()
    kill_at(night, "/new", True)
    night.trios.start()
    night.pass_time(3 * 3600)
    (path,) = night.config.folder.iterdir()
    hidden = path.rename(path.with_name(".hidden"))
    night.restart()
    night.until(lambda: night.alarm)
    hidden.rename(path)
    assert (night.see_through().campaign["state"], night.alarm) == ("completed", None)


@pytest.mark.parametrize("at_s", [100, 400, 2500, 4500, 9000], ids="at {} s".format)
@pytest.mark.parametrize("kind", ["stopped_by_hand", "restart"])
def test_what_someone_has_stopped_is_not_started_again(begin, kind, at_s):
    night = begin({"kind": kind, "at_s": at_s}, method=RAMPS | {"spare_pans": 3})
    night.until(lambda: night.alarm).wait(minutes=30)
    assert night.trios.changes.count("start") == 1
    night.confirm()
    assert night.see_through().campaign["state"] == "completed"


def test_a_stop_is_heeded_though_the_run_has_lost_all_that_was_wanted(begin):
    night = begin({"kind": "stopped_by_hand", "at_s": 5100}, method=ADAPTIVE)
    night.until(lambda: night.alarm).wait(minutes=30)
    assert "ends at 5" in night.told("file_problem")[0]
    assert night.trios.changes.count("start") == 1


def test_a_run_that_stays_in_the_queue_after_its_file_is_removed_before_the_next_start(begin):
    night = begin(method=ADAPTIVE, simulator={"lists_finished": True})
    night.until(lambda: night.trios.changes.count("start") == 2)
    assert night.trios.changes == ["new", "start", "remove", "new", "start"]


def test_after_an_error_in_a_run_that_ends_well_the_next_waits_for_a_person(begin):
    night = begin(method=ADAPTIVE).wait(minutes=10)
    night.trios.errors.append("Purge gas lost")
    night.until(lambda: night.told("waiting")).wait(minutes=10)
    assert ("Purge gas lost" in night.alarm, night.trios.changes.count("start")) == (True, 1)


@pytest.mark.parametrize("status", [409, 500])
@pytest.mark.parametrize("action", ["new", "start"])
def test_a_change_that_keeps_failing_is_alerted_with_its_reply(begin, action, status):
    class Faulty(Witness):
        def answer(self, method, route, query, body):
            if route.endswith(action):
                self.changes.append(action)
                raise Failure(status, "Furnace failed to close")
            return super().answer(method, route, query, body)

    night = begin(stand_in=Faulty).wait(minutes=30)
    assert "Furnace failed to close" in night.told("stalled")[0]
    if action == "start":  # it must not start hours later, as someone mends the furnace
        assert (night.trios.changes.count("start"), "5 tries" in night.alarm) == (5, True)


def test_a_file_that_only_begins_alike_is_no_run_of_ours(begin):
    night = begin().wait(minutes=5)
    (night.config.folder / "night-aged.csv").write_bytes(table(10))
    energy = night.see_through().result["activation_energy_kj_per_mol"]["value"]
    assert "night-aged.csv was not used" in night.told("file_problem")[0]
    assert energy == pytest.approx(346, abs=8)


def test_a_native_file_that_grows_is_taken_by_its_tag_once_it_is_whole(begin):
    night = begin({"kind": "no_file"}, method=METHOD | {"stop_at_loss_percent": 10})
    name = night.until(lambda: night.trios.current).trios.current.sample_name
    curve = ramp(5)
    for share, is_taken in (0.7, False), (1, True):
        rows = slice(int(share * len(curve)))
        columns = curve.time_s[rows], curve.temperature_k[rows] - 273.15, curve.mass_mg[rows]
        (night.config.folder / "run.tri").write_bytes(natives.tri(*columns, samplename=name))
        for _ in range(2):
            night.step(30)
        assert night.runs[0]["measured"] == is_taken


def test_abort_stops_no_foreign_run_that_has_left_the_listing_by_starting(begin):
    foreign = {"kind": "foreign_run", "at_s": 200}
    night = begin(foreign, start=False, simulator={"lists_running": False}).wait(minutes=5)
    night.trios.queue.reverse()
    night.trios.start()
    requests.abort(night.wait(minutes=1).store, None)
    assert night.see_through().trios.current.sample_name == FOREIGN
    assert "whose run is under way" in night.campaign["reason"]


def test_an_error_of_the_instrument_is_one_alert(begin):
    night = begin({"kind": "run_error", "at_s": 2000}).wait(minutes=45)
    night.restart()
    (error,) = night.wait(minutes=5).told("instrument_error")
    assert "dropped a pan" in error


def test_an_expired_token_is_a_stall_that_ends_by_itself(begin):
    night = begin({"kind": "token_expired", "for_s": 600}).see_through()
    assert [kind for _, kind, _ in night.alerts][:2] == ["stalled", "recovered"]
    assert ("has expired" in night.alerts[0][2], night.campaign["state"]) == (True, "completed")


def test_a_queue_that_never_ends_is_a_stall(begin):
    night = begin()
    night.until(lambda: night.trios.current)
    night.trios._next_s = float("inf")
    assert "still runs" in night.until(lambda: night.told("stalled"), hours=6).told("stalled")[0]


@pytest.mark.parametrize("lists_running", [True, False])
def test_abort_stops_the_queue_and_takes_the_runs_back(begin, lists_running):
    night = begin(simulator={"lists_running": lists_running}).wait(minutes=20)
    requests.abort(night.store, None)
    night.see_through().wait(minutes=2)
    assert night.trios.changes[4:] == ["stop", "remove", "remove"]
    assert (night.campaign["state"], night.trios.listed()) == ("aborted", [])
    assert [bool(run["file_id"]) for run in night.runs] == [False] * 3 + [True]  # what it had


def test_abort_beside_a_foreign_run_touches_nothing_and_says_so(begin):
    night = begin({"kind": "foreign_run", "at_s": 600}).wait(minutes=20)
    requests.abort(night.store, None)
    (failed,) = night.see_through().told("campaign_failed")
    assert ("MAY STILL RUN IT" in failed, "pans 1, 2, 3" in failed) == (True, True)
    assert night.trios.changes[4:] == []


def test_what_an_abort_had_to_leave_is_removed_before_the_next_start(begin):
    night = begin({"kind": "foreign_run", "at_s": 200}, start=False).wait(minutes=5)
    requests.abort(night.store, None)
    night.see_through().trios.queue[-1].state = "removed"
    night.submit(RAMPS | {"first_pan": 4}).wait(minutes=10)
    assert [one.pan for one in night.trios.listed()] == [4, 5, 6]


def test_with_several_instruments_no_start_is_sent(begin):
    class Crowded(Witness):
        def answer(self, method, route, query, body):
            data = super().answer(method, route, query, body)
            return {"devices": data * 2} if route == "/api/instances" else data

    night = begin(stand_in=Crowded).wait(minutes=10)
    assert "several instruments" in night.told("waiting")[0]
    assert "start" not in night.trios.changes


def test_a_second_campaign_takes_other_pans_and_its_turn_on_postgresql(begin, postgres):
    night = begin(store=postgres.new_database(), simulator={"lists_finished": True})
    night.submit(RAMPS).see_through()
    assert [one.pan for one in night.trios.queue] == [1, 2, 3, 4, 5, 6]
    assert len(night.told("result")) == 2


def test_a_timed_campaign_is_queued_at_its_time(begin):
    night = begin()
    requests.abort(night.store, None)
    night.submit(RAMPS, start=(night.clock.now() + timedelta(hours=3)).isoformat())
    assert night.wait(minutes=170).trios.changes == []
    assert night.wait(minutes=15).trios.is_started


@pytest.mark.parametrize("seed", [1, 27, 34])
def test_a_night_of_faults_keeps_the_promises_that_it_asserts(tmp_path, seed):
    faulty_night(tmp_path, seed)

import numpy as np

from tgalife.storage import envelope
from tgalife.storage.envelope import Envelope
from tgalife.storage.samples import insert_samples


def add(store, rows):
    with store.write() as connection:
        insert_samples(connection, rows)


def test_spikes_stay_however_the_readings_arrive(store, monkeypatch):
    count = 30_000
    celsius, mg = np.random.default_rng(1).normal((400, 10), 0.01, (count, 2)).T.tolist()
    celsius[777], celsius[20_001], mg[778], mg[15_000] = 900.0, 20.0, 12.0, 3.0
    mg[100:400] = [None] * 300
    rows = [(1, n + 1, float(n), celsius[n], mg[n]) for n in range(count)]
    live = Envelope(1)
    assert live.refresh(store) == {"samples": 0, "time_s": [], "temperature_c": [], "mass_mg": []}
    for start, end in ((0, 1), (1, 700), (700, 1501), (1501, count - 10)):
        add(store, rows[start:end])
        assert live.refresh(store)["time_s"][-1] == end - 1

    add(store, rows[-10:])
    handled, thinned = [], envelope._thinned
    monkeypatch.setattr(
        envelope, "_thinned", lambda rows: handled.append(len(rows)) or thinned(rows)
    )
    curve = live.refresh(store)
    assert sum(handled) <= 3002 + 10  # what was kept, and the new rows alone
    assert 1000 < len(curve["time_s"]) <= 3002
    assert {900, 20} <= set(curve["temperature_c"])
    assert {12, 3, None} <= set(curve["mass_mg"])
    assert curve == Envelope(1).refresh(store)

import errno
from unittest import mock

import sqlalchemy as sa

from tgalife.storage.campaigns import events_of, new_event
from tgalife.storage.recorder import Recorder
from tgalife.storage.tables import samples


def sequences(store):
    return [row["sequence"] for row in store.rows(sa.select(samples).order_by("sequence"))]


def test_a_spool_left_by_a_crash_is_stored_once_despite_a_torn_end(store, tmp_path):
    with (
        Recorder(store, tmp_path, "a/b") as recorder,
        mock.patch.object(recorder, "_write", wraps=recorder._write) as write,
    ):
        recorder.add_samples([(1, 1, 0.0), (1, 2, 1.0)])
        recorder.insert("events", new_event("x", "once", campaign_id=1))
    shipped = b"".join(call.args[0] for call in write.call_args_list)
    recorder.path.write_bytes(shipped + b'["samples",null,[[1,3,2.0]]]\n["samples",null,[[1,4')
    with Recorder(store, tmp_path, "a/b") as recorder:
        recorder.add_samples([(1, 5, 4.0)])
    assert sequences(store) == [1, 2, 3, 5]
    assert len(events_of(store, 1)) == 1
    assert not recorder.path.exists()


def test_an_entry_that_cannot_be_stored_is_kept_aside_and_blocks_nothing(store, tmp_path):
    with Recorder(store, tmp_path, "a") as recorder:
        recorder.add_samples([(99, 1, 0.0)])
        recorder.add_samples([(1, 1, 0.0)])
    assert sequences(store) == [1]
    assert b"[[99,1,0.0]]" in recorder.path.with_suffix(".rejected").read_bytes()


def test_readings_still_reach_the_store_when_the_spools_disk_is_full(store, tmp_path):
    with Recorder(store, tmp_path, "a") as recorder:
        recorder._file = mock.Mock(wraps=recorder._file, closed=False)
        recorder._file.write.side_effect = OSError(errno.ENOSPC, "No space left on device")
        recorder.add_samples([(1, 1, 0.0)])
        assert "No space" in recorder.disk_error
    assert sequences(store) == [1]

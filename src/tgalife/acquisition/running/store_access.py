"""Using the store between runs. It is done on another thread, while this one keeps the watch."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from tgalife.acquisition.safety.watch import Watch
from tgalife.errands import Effort, Errand
from tgalife.storage.spool.recorder import Recorder
from tgalife.storage.store import Store, StoreBehind, StoreUnavailable

T = TypeVar("T")

RETRY_S = 1.0


class StoreAccess:
    def __init__(self, store: Store, recorder: Recorder, watch: Watch) -> None:
        self.store = store
        self._recorder = recorder
        self._watch = watch
        self.effort = Effort(f"the store {store.name} does not answer")

    def use(
        self, action: Callable[[Store], T], patience_s: float = math.inf, repeats: bool = True
    ) -> T:
        """Once the store has all that was recorded. A failed action is repeated.

        Raises the store's own error when it has been failing or hanging for `patience_s`; or,
        without `repeats`, as soon as it fails.
        """
        given_up = False
        errand = Errand(partial(self._insist, action, lambda: given_up))
        fine_s = time.monotonic()

        def is_done(timeout_s: float) -> bool:
            nonlocal fine_s
            end_s = time.monotonic() + timeout_s
            while not errand.wait(min(timeout_s, 0.05)):
                error = self._recorder.store_error or self.effort.error
                if error and not repeats:
                    raise error
                if not (trouble := self.effort.trouble or self._recorder.store_trouble):
                    fine_s = time.monotonic()
                elif time.monotonic() - fine_s > patience_s:
                    raise error or StoreUnavailable(trouble)
                if time.monotonic() >= end_s:
                    return False
            return True

        try:
            self._watch.wait(is_done)
        finally:
            given_up = True
        return errand.outcome()

    def _insist(self, action: Callable[[Store], T], is_given_up: Callable[[], bool]) -> T:
        while not is_given_up():
            if not self._recorder.wait_until_stored(RETRY_S):
                self.effort.error = None  # the recorder says why
                continue
            with self.effort:
                if self._recorder.is_on_track() and not is_given_up():
                    with suppress(StoreBehind), self._recorder.staying_on_track():
                        return action(self.store)
            if error := self.effort.error:
                if not isinstance(error, StoreUnavailable):
                    self.effort.error = None
                    raise error
                time.sleep(RETRY_S)
        raise StoreUnavailable("nobody waits for it any more")

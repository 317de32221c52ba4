from contextlib import ExitStack

import pytest

from tests.rigs import furnace_rig, loaded_rig, rig


@pytest.fixture
def build():
    """`build("sbi", "watlow-pm")` gives a `LoadedRig`; keywords go to every part's table."""
    with ExitStack() as stack:
        yield lambda *parts, link="socket", **options: stack.enter_context(
            loaded_rig(rig(*parts, **options), link)
        )


@pytest.fixture
def build_furnace():
    """`build_furnace("watlow-pm", timed_end=True)` gives a `LoadedRig`."""
    with ExitStack() as stack:
        yield lambda driver, **keys: stack.enter_context(loaded_rig(furnace_rig(driver, **keys)))

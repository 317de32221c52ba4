import pytest

from tgalife.storage.campaigns import add_campaign
from tgalife.storage.store import Store


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path / 'lab.db'}"


@pytest.fixture
def store(url):
    """Holds campaign 1 with run 1."""
    with Store(url) as opened:
        add_campaign(opened, [{"label": "a"}], name="c", definition={})
        yield opened

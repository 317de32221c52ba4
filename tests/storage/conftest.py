import pytest

from tgalife.storage.campaigns import insert_campaign
from tgalife.storage.store import Store


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path / 'lab.db'}"


@pytest.fixture
def store(url):
    """Holds campaign 1 with run 1."""
    with Store(url) as opened:
        with opened.write() as connection:
            insert_campaign(connection, [{"label": "a"}], name="c", definition={})
        yield opened

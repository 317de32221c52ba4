import pytest

from tgalife.storage.campaigns import insert_campaign
from tgalife.storage.store import Store


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "postgresql":
        return request.getfixturevalue("postgres").new_database()
    return f"sqlite:///{tmp_path / 'lab.db'}"


@pytest.fixture
def store(url):
    """Holds campaign 1 with run 1."""
    with Store(url) as opened:
        with opened.write() as connection:
            insert_campaign(connection, [{"label": "a"}], name="c", definition={})
        yield opened

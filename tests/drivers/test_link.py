import pytest

from tests.scripted import CONNECTION, conversation
from tgalife.drivers.errors import LinkError
from tgalife.drivers.link import Dialogue, Link

PROBE = (b"WHO\n", b"ME\n")


def number(frame):
    return int(frame) if frame.strip().isdigit() else None


@pytest.fixture
def link():
    return Link("x", CONNECTION, Dialogue(b"WHO\n", b"ME\n".__eq__, b"\n"))


def test_a_reply_in_pieces_is_joined(link):
    with conversation(PROBE, (b"A\n", b"1", b"2\n")):
        assert link.ask(b"A\n", number) == 12


def test_a_late_answer_is_not_taken_for_the_next_questions(link):
    with conversation(PROBE, (b"A\n",), (b"WHO\n", b"1\n", b"ME\n"), (b"B\n", b"2\n")):
        with pytest.raises(LinkError, match="no whole reply"):
            link.ask(b"A\n", number)
        assert link.ask(b"B\n", number) == 2


def test_a_late_answer_to_a_probe_is_passed_over(link):
    with conversation((b"WHO\n",), (b"WHO\n", b"ME\n"), (b"B\n", b"ME\n", b"2\n")):
        with pytest.raises(LinkError):
            link.ask(b"A\n", number)
        assert link.ask(b"B\n", number) == 2


def test_a_line_sent_unasked_is_not_an_answer(link):
    with conversation(PROBE, (b"A\n", b"1\n", b"7\n"), PROBE, (b"B\n", b"2\n")):
        assert [link.ask(b"A\n", number), link.ask(b"B\n", number)] == [1, 2]


def test_a_dead_handle_is_replaced(link):
    with conversation(PROBE, (b"A\n", OSError("gone")), PROBE, (b"A\n", b"1\n")):
        with pytest.raises(LinkError, match="gone"):
            link.ask(b"A\n", number)
        assert link.ask(b"A\n", number) == 1

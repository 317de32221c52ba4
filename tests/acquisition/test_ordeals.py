import pytest

from tests.ordeals import faulty_night, killed_night


@pytest.mark.parametrize("seed", range(6))
def test_a_night_of_random_faults_keeps_its_promises(tmp_path, seed):
    faulty_night(tmp_path, seed)


def test_a_killed_process_is_recovered(tmp_path):
    killed_night(tmp_path, seed=1)

from collections import Counter
from itertools import pairwise

import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.railway.random_trains import random_trains


def test_a_seed_gives_the_same_trains_and_another_seed_others():
    first, again, other = (random_trains(60, tracks=25, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("tracks", [2, 64])
def test_a_day_has_its_wagons_in_every_kind_and_for_every_track(tracks):
    trains = random_trains(3010, tracks=tracks, seed=3)
    assert [sum(len(task.wagons) for task in train) for train in trains] == [60] * 50 + [10]
    assert {task.track for train in trains for task in train} == set(range(1, tracks + 1))
    assert all(a.track != b.track for train in trains for a, b in pairwise(train))
    wagons = [wagon for train in trains for task in train for wagon in task.wagons]
    assert len({wagon.name for wagon in wagons}) == 3010
    assert all(5.4 < wagon.tonnes / wagon.axles <= 22 for wagon in wagons)
    shares = {axles: n / 3010 for axles, n in Counter(wagon.axles for wagon in wagons).items()}
    assert shares == pytest.approx({4: 0.85, 6: 0.05, 8: 0.1}, abs=0.02)


def test_no_wagons_is_refused():
    with pytest.raises(CabsigError, match="at least one wagon"):
        random_trains(0, tracks=25, seed=1)

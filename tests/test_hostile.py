"""A quick slice of the hostile sweep."""

import numpy as np
import pytest

from tests import hostile, oracles


@pytest.mark.parametrize("start", [0, 6])
@pytest.mark.parametrize("kind", hostile.KINDS, ids=lambda kind: kind.__name__)
def test_a_slice(kind, start):
    results = [hostile.run(kind, number, 200) for number in range(start, start + 6)]
    drawn = [(description, scores) for description, scores in results if scores]
    assert drawn
    for description, scores in drawn:
        oracles.agrees({f"{description}: {name}": z for name, z in scores.items()})


@pytest.mark.parametrize(("rows", "change"), [(slice(None), 0.5), (0, -9), (0, 40)])
def test_one_bad_site_or_value_is_seen(rows, change):
    m = np.random.default_rng(1).gumbel(size=(400, 500))
    oracles.agrees(hostile.worst_site(m))
    m[rows, 7] += change
    oracles.disagrees(hostile.worst_site(m))

import numpy as np

from cabsig.cocotb_tests.alsn import signals as s
from cabsig.models.reference.alsn.element import fires, train
from cabsig.models.reference.alsn.network import NetworkDecider
from cabsig.models.reference.alsn.weights import WEIGHTS
from cabsig.models.sampling import time_axis
from cabsig.models.twins.alsn.channel import alsn_twin


def test_the_shipped_network_fits_the_published_training_set():
    assert fires(WEIGHTS, np.arange(100) / 100).tolist() == [False] * 99 + [True]


def test_it_has_one_threshold_and_saturates():
    assert np.count_nonzero(np.diff(fires(WEIGHTS, np.linspace(-1, 20, 100_000)))) == 1


def test_retraining_reproduces_the_shipped_decisions():
    rng, t = np.random.default_rng(1), time_axis(8)
    # Stretches on both sides of the tolerance, so that the threshold's place matters.
    lengths = [s.stretched(m, d, -d) for m in s.MESSAGES for d in (0, -0.06, -0.07, -0.08)]
    twin = alsn_twin("25")
    twin.feed(s.slow_samples(np.concatenate([s.keyed(t, rng, each, "25", 3) for each in lengths])))

    def decisions(weights):
        return NetworkDecider("25", weights=weights).feed(twin.streams["elements"])

    shipped = decisions(WEIGHTS)
    assert s.messages_in(shipped) == set(s.MESSAGES)
    np.testing.assert_array_equal(decisions(train()), shipped)
    assert not decisions(WEIGHTS._replace(output_bias=-100))["code"].any()

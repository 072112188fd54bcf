import numpy as np

from cabsig.models.common.blocks import BlockCutter


def test_blocks_do_not_depend_on_the_chunks():
    cutter = BlockCutter(4)
    chunks = np.split(np.arange(14, dtype=np.int16), [0, 3, 4, 13])
    blocks = [cutter.feed(chunk).tolist() for chunk in chunks]
    assert blocks == [[], [], [[0, 1, 2, 3]], [[4, 5, 6, 7], [8, 9, 10, 11]], []]
    assert cutter.rest.tolist() == [12, 13]

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from glintpipe.data.arrays import bin_means, bin_medians


@given(st.lists(st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=6).map(sorted), min_size=1, max_size=6))
def test_the_means_and_medians_of_bins_are_numpys(runs):
    values = np.concatenate(runs)
    starts = np.cumsum([0, *map(len, runs[:-1])])
    assert bin_means(values, starts) == pytest.approx([np.mean(run) for run in runs], abs=1e-9)
    assert bin_medians(values, starts) == pytest.approx([np.median(run) for run in runs], abs=1e-9)

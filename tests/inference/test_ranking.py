import numpy as np
import pytest
from scipy import stats

from glintpipe.inference import ranking


def test_the_threshold_has_the_stated_false_alarm_rate():
    # Between two solutions d sigma apart, the true one's delta chi-square is normal, with mean -d^2 and sigma 2 d.
    apart = np.linspace(0.1, 20, 500)
    assert stats.norm.sf(ranking.REJECTION_CHI2, -(apart**2), 2 * apart).max() == pytest.approx(3e-5, rel=0.1)


def test_solutions_are_ranked_against_the_best_and_ties_keep_their_order():
    ranked = ranking.rank("abcd", [30.0, 5 + 1e-9, 5.0, 21.0])
    assert [(each.solution, each.delta_chi2) for each in ranked] == [("b", 0), ("c", 0), ("d", 16), ("a", 25)]
    assert [each.is_rejected for each in ranked] == [False, False, False, True]


def test_repeating_each_sample_adds_no_evidence():
    noise = np.random.default_rng(0).normal(size=4000)
    noise -= noise.mean()

    def delta_chi2(residuals):
        best, rival = ranking.effective_chi2([residuals, residuals + 0.1], residuals, scale=100.0)
        return (rival - best) * 100.0**2  # at so large a scale the robust loss is plain chi-square

    assert delta_chi2(noise) == pytest.approx(4000 * 0.1**2, rel=0.01)
    assert delta_chi2(np.repeat(noise, 10)) == pytest.approx(delta_chi2(noise), rel=0.1)


def test_a_solution_is_dropped_only_for_a_better_one_that_was_kept():
    def same(a, b):
        return abs(a - b) < 1

    assert ranking.distinct([0, 0.6, 1.2, 5, 1.5], same) == [0, 1.2, 5]
    assert ranking.distinct([0, 0.6, 1.2, 5, 1.5], same, most=2) == [0, 1.2]

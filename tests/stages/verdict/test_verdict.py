from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from glintpipe.data.timescales import parse_utc
from glintpipe.geometry.geometry import from_elements
from glintpipe.stages.period.science.motion import PassMotion
from glintpipe.stages.period.science.tumbling import Tumble
from glintpipe.stages.spin_history.science.history import spin_history
from glintpipe.stages.spin_history.science.result import MeasuredPeriod
from glintpipe.stages.verdict.analysis import Inputs, Settings, analyse
from glintpipe.stages.verdict.science.questions import open_questions
from glintpipe.stages.verdict.science.verdict import find_verdict
from support.campaigns import PASSES
from support.results import written

TUMBLE = Tumble(np.array([20.0, 31.0]), np.array([0.1, 0.2]), 100.0)
SEEN = {
    ".": PassMotion("steady", 0, 200, scatter_mag=0.03),
    "_": PassMotion("steady", 0, 8, scatter_mag=0.03),  # shorter than the period
    "-": PassMotion("steady", 0, 30, scatter_mag=0.03),  # shorter than two periods
    "v": PassMotion("varying", 0, 200, scatter_mag=0.2),
    "V": PassMotion("varying", 0, 200, scatter_mag=0.6),
    "S": PassMotion("spinning", 0, 200, scatter_mag=0.6),
    "s": PassMotion("spinning", 0, 200, scatter_mag=0.04),
    "T": PassMotion("tumbling", 0, 200, scatter_mag=0.6, tumble=TUMBLE),
    "?": PassMotion("unknown", 0, 200),
}


def verdict_of(letters):
    """A letter for each night, which is named for its place."""
    periods = [MeasuredPeriod(day, 20.0, 0.01) for day, letter in enumerate(letters) if letter in "Ss"]
    history = spin_history(periods) if periods else None
    return find_verdict({f"{k:02}": [SEEN[letter]] for k, letter in enumerate(letters)}, history), history


@pytest.mark.parametrize(
    ("letters", "motion", "changed_night"),
    [
        ("....", "steady", None),
        ("v...", "steady", None),
        ("...SSS", "spinning", "03"),
        ("..?VSS", "spinning", "03"),
        ("SSS...", "steady", "03"),
        ("SSS___", "spinning", None),
        ("SSS---", "spinning", None),
        ("sss...", "spinning", None),
        ("VVSVS", "spinning", None),
        ("STSVT", "tumbling", None),
        ("SSSSSSSSSSTTT", "tumbling", "10"),
        ("VVV", "varying", None),
        ("??", "unknown", None),
    ],
)
def test_the_passes_choose_a_motion_together(letters, motion, changed_night):
    verdict, _ = verdict_of(letters)
    assert (verdict.motion, verdict.changed_night) == (motion, changed_night)


@given(st.text("._vVT?", min_size=1, max_size=12))
def test_a_verdict_is_unknown_only_if_every_pass_is(letters):
    verdict, history = verdict_of(letters)
    assert (verdict.motion == "unknown") == (set(letters) == {"?"})
    assert verdict.earlier_motion != verdict.motion
    assert all(each.least_duration_s > 0 for each in open_questions(verdict, history))


def test_one_odd_latest_pass_is_a_question_and_no_change():
    verdict, history = verdict_of("....v")
    assert (verdict.motion, verdict.changed_night) == ("steady", None)
    assert [each.question for each in open_questions(verdict, history)] == ["Has it begun to spin or tumble?"]


def test_the_period_comes_from_all_passes_and_not_from_a_poor_last_one():
    periods = [MeasuredPeriod(day, 7.7, 0.001) for day in range(4)] + [MeasuredPeriod(4, 3.87, 0.02, ambiguous=True)]
    verdict = find_verdict({str(day): [SEEN["S"]] for day in range(5)}, spin_history(periods))
    assert verdict.latest.trend_period_s == pytest.approx(7.7, abs=0.002) and verdict.latest.trend_sigma_s < 0.003


def test_the_passes_to_observe_are_long_enough_and_sunlit():
    one = PASSES[0]
    seen = replace(SEEN["V"], span_s=100)
    result = analyse(Inputs({one.night: [one]}, {one.night: {one.name: seen}}), Settings({"home": one.site}))
    rows = [row for row in written(result, "next_observations") if "longer than 50 s" in row["question"]]
    assert len(rows) == 3 and written(result, "objects")[0]["last_night"] == one.night
    for row in rows:
        times = np.array([parse_utc(row["start_utc"]), parse_utc(row["end_utc"])])
        assert np.ptp(times) >= 200e6 and times[0] > one.start_tai_us and row["site"] == "home"
        assert from_elements(one.elements[0], times, one.site).sunlit.tolist() == [1, 1]

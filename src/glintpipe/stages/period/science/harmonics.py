"""Choose among a period's multiples and fractions: the shortest that no multiple predicts clearly better."""

from dataclasses import dataclass

from glintpipe.stages.period.science.contest import Contest, contest
from glintpipe.stages.period.science.curve import Curve
from glintpipe.stages.period.science.evidence import is_spectral_line, weigh

FEWEST_CYCLES = 2.0
_DIVISORS = (2, 3, 5, 7)
_MULTIPLES = (2, 3, 4, 5, 6)
_FAINT_SHARE = 0.3
_CLOSE_GAIN = 0.75


@dataclass(frozen=True)
class Harmonic:
    period_s: float
    rival_s: float
    ambiguous: bool


def choose_harmonic(curve: Curve, period_s: float, shortest_s: float) -> Harmonic:
    """Climb while a multiple is clearly better, else descend while a fraction is no worse."""
    contests: dict[tuple[float, int], Contest] = {}

    def result(shorter_s: float, multiple: int) -> Contest:
        key = (float(f"{shorter_s:.9g}"), multiple)
        if key not in contests:
            contests[key] = contest(curve, shorter_s, multiple)
        return contests[key]

    def multiples() -> dict[int, Contest]:
        return {k: result(period_s, k) for k in _MULTIPLES if FEWEST_CYCLES * k * period_s <= curve.span_s}

    while winners := [k for k, outcome in multiples().items() if outcome.longer_wins or outcome.shorter_is_idle]:
        clear = [k for k in winners if result(period_s, k).longer_wins]
        period_s *= min(winners, key=lambda k: (k not in clear, k))
    doubts: list[float] = []
    for divisor in _DIVISORS:
        while (fraction_s := period_s / divisor) >= shortest_s:
            outcome = result(fraction_s, divisor)
            if outcome.longer_wins or not (evidence := weigh(curve, fraction_s)).suffices:
                break
            # Where the period is a whole number of steps, a fraction's fold can tell its cycles apart, and mimic it.
            faint = evidence.explained < _FAINT_SHARE
            if faint and is_spectral_line(curve, period_s) and not is_spectral_line(curve, fraction_s):
                break
            if outcome.shorter_is_idle:
                doubts = [fraction_s]
                break
            period_s, doubts = fraction_s, []
    longer = multiples()
    doubts += [k * period_s for k, outcome in longer.items() if outcome.longer_wins or (k == 2 and outcome.undecided)]
    if not longer:
        doubts.append(2 * period_s)
    if doubts:
        return Harmonic(period_s, doubts[0], True)
    # The half is the rival to beat wherever it explains much of the curve; else the double is.
    half_is_close = period_s / 2 >= shortest_s and result(period_s / 2, 2).gain < _CLOSE_GAIN
    return Harmonic(period_s, period_s / 2 if half_is_close else 2 * period_s, False)

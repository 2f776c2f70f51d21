"""The period stage: each pass's apparent period, or why it has none."""

from glintpipe.outputs.spec import Stage, Table

PASSES = Table(
    "passes",
    "Every pass, with its apparent period where one may be claimed.",
    {
        "pass": "The pass.",
        "start_utc": "Its first sample.",
        "end_utc": "Its last sample.",
        "points": "How many samples it has.",
        "period_s": "The shortest time after which the light curve repeats (synodic). Empty if none.",
        "period_sigma_s": "Its standard error, the wander of the phase within the pass included.",
        "synodic_shift_s": "The scale of its difference from the sidereal period, from the bisector's rate.",
        "rival_period_s": "The nearest competitor: a multiple, a fraction, or an alias of the sampling or of a gap.",
        "ambiguous": "Whether the data fail to choose between the period and its rival.",
        "cycles": "How many periods the pass spans.",
        "explained": "The share of the detrended variance that other cycles predict at this period.",
        "significance": "How far the agreement between cycles exceeds chance at the best harmonic, in sigmas.",
        "amplitude_mag": "The folded curve's range, from faintest to brightest.",
        "no_period_reason": "Why no period is claimed.",
    },
)

STAGE = Stage("period", "night", tables=(PASSES,), records=("period",))

"""The flashes stage: what each pass says of the spin axis."""

from glintpipe.outputs.spec import Stage, Table

FLASH_FAMILIES = Table(
    "flash_families",
    "Flashes that come back turn after turn. Their timing and their rise and fade are evidence for the spin axis.",
    {
        "pass": "The pass.",
        "family": "From 1, the family that keeps the best time.",
        "fold_period_s": "The time after which its flash comes back: the pass's apparent period, or twice that.",
        "start_utc": "When it is first seen, at the object.",
        "end_utc": "When it is last seen.",
        "phase_deg": "Its median phase in the fold, counted from that of family 1.",
        "width_deg": "The standard deviation of a Gaussian as wide as its flash, in the same phase.",
        "contrast_mag": "By how much its brightest flash stands above the light around it.",
        "peak_utc": "When it was brightest, if it rose and faded as a flat face's does. This may lie outside the pass.",
        "peak_probability": "The probability that it did so.",
    },
)

STAGE = Stage("flashes", "night", comes_with="spin_axis", tables=(FLASH_FAMILIES,), records=("flashes",))

"""The rates stage: bounds on the rotation rate from each glint, and from each pass."""

from glintpipe.outputs.spec import Stage, Table
from glintpipe.stages.glints.spec import MEASURED_COLUMNS
from glintpipe.stages.rates.settings import RateAssumptions

_LEADING = ("pass", "peak_utc", "duration_s", "duration_min_s", "duration_max_s")

GLINTS = Table(
    "glints",
    "Each glint, and the rotation rate that its duration implies.",
    {
        **{name: MEASURED_COLUMNS[name] for name in _LEADING},
        "rate_min_rad_s": "Lower bound on the observable part of the rate, and so on the total rate.",
        "rate_max_rad_s": "Upper bound on the observable part of the rate. Empty if the glint is unresolved.",
        "sweep_rad_s": "How fast the facet's normal swept past the bisector, at the geometric mean of lobe_exponent.",
        "sweep_sigma_rad_s": "Its standard error at that exponent, the curvature of the normal's path included.",
        "sweep_min_rad_s": "The least sweep rate over lobe_exponent and the allowed widths.",
        "sweep_max_rad_s": "The greatest such sweep rate. Empty if the glint is unresolved.",
        "bisector_rate_rad_s": "The bisector's own rate, or a limit on it, by which the bounds were widened.",
        **{name: meaning for name, meaning in MEASURED_COLUMNS.items() if name not in _LEADING},
    },
)

PASS_RATES = Table(
    "pass_rates",
    "A lower bound on the total rotation rate, for each pass that has glints.",
    {
        "pass": "The pass.",
        "glints": "How many glints it has.",
        "glints_used": "How many went into the lower bound. Flagged glints are a last resort.",
        "rate_min_rad_s": "Lower bound on the total rate.",
        "rate_max_rad_s": "The glints' greatest upper bound. No bound on the total rate. Empty if any is unresolved.",
        "rigorous": "The side that holds for any spin axis, given flat facets within lobe_exponent: lower, or none.",
        "nominal_rate_rad_s": "The config's nominal rate during this pass.",
        "nominal_excluded": "Whether the nominal rate lies below the lower bound. Empty if that was not tested.",
        "excluded_by": "The bound that excludes it: always lower.",
        "note": "What limits these bounds.",
    },
)

STAGE = Stage("rates", "night", RateAssumptions, tables=(GLINTS, PASS_RATES), records=("rates",))

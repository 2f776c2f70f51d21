"""The spin_axis stage: the axis of an object's spin, from all its nights."""

from glintpipe.outputs.spec import Stage, Table

SPIN_AXIS = Table(
    "spin_axis",
    "Candidate axes. The circles give a line, not a sense; the fit gives the direction of the angular momentum.",
    {
        "method": "circles or fit.",
        "rank": "1 fits best. Candidates that are not `separated` are as good.",
        "ra_deg": "Right ascension (GCRS).",
        "dec_deg": "Declination.",
        "sigma_deg": "Root mean square of the whole error of the direction.",
        "major_deg": "The error ellipse's long semi-axis, at one sigma.",
        "minor_deg": "Its short semi-axis.",
        "angle_deg": "The long axis's position angle, from north through east.",
        "delta_chi2": "How far behind rank 1 of its method.",
        "separated": "Whether the data reject it in favour of rank 1 (delta_chi2 over 16).",
        "note": "Which candidate it mirrors or reverses.",
        "nights": "How many nights it rests on.",
        "cone_angle_deg": "The cone angle, given or fitted (circles).",
        "cone_sigma_deg": "Its standard error.",
        "epoch_utc": "When the period holds (fit).",
        "period_s": "The sidereal period (fit).",
        "period_sigma_s": "Its standard error.",
        "drift_s_per_day": "The period's change, if fitted.",
        "drift_sigma_s_per_day": "Its standard error.",
        "rms_mag": "The misfit (fit).",
    },
)

SPIN_CIRCLES = Table(
    "spin_circles",
    "One turn's pair of cone peaks, and the circles about the bisector on which it puts the axis.",
    {
        "night": "The night.",
        "pass": "The pass.",
        "time_utc": "Midway between the two peaks, at the object.",
        "interval_s": "The time between them (s1).",
        "half_angle_deg": "Half the turn between them (theta_r).",
        "half_angle_sigma_deg": "Its standard error.",
        "bisector_ra_deg": "The bisector then: right ascension.",
        "bisector_dec_deg": "Its declination.",
        "radius_1_deg": "The circle's radius by one root of Vananti et al.'s Eq. 3.",
        "radius_2_deg": "By the other root.",
    },
)

SETTLING_PASSES = Table(
    "settling_passes",
    "Coming passes on which the rival axes would give different peaks. Empty unless the axis is ambiguous.",
    {
        "site": "The site.",
        "start_utc": "When the object is first sunlit and 15 degrees up, in a dark sky.",
        "end_utc": "When it last is.",
        "best_utc": "When the candidates differ most.",
        "elevation_deg": "The elevation then.",
        "difference_deg": "By how much the two closest candidates differ then in theta_r; no double peak counts as 0.",
    },
)

STAGE = Stage(
    "spin_axis",
    "object",
    after=("geometry", "period", "body"),
    reads=("spin_axis", "reflectance", "sites", "sun_mag", "vector_plots"),
    section="spin_axis",
    tables=(SPIN_AXIS, SPIN_CIRCLES, SETTLING_PASSES),
    figures=("sky_map", "cone_peaks"),
    archives=("spin",),
)

"""The glints stage: what each glint looks like, before anything is assumed about the surface."""

from glintpipe.outputs.spec import Stage, Table

MEASURED_COLUMNS = {
    "pass": "The pass.",
    "peak_utc": "The centre of the glint, at the telescope.",
    "duration_s": "Width at the foot, where the fitted lobe is 2e-4 of its peak. Empty if unresolved.",
    "duration_min_s": "The least duration that the data allow. Empty if unresolved.",
    "duration_max_s": "The greatest duration that the data allow.",
    "peak_sigma_s": "Standard error of the peak's time.",
    "width_s": "Standard deviation in time of the fitted Gaussian, freed of the exposure. Empty if unresolved.",
    "width_sigma_s": "Standard error of the width.",
    "peak_mag": "Apparent magnitude of the glint's brightest sample.",
    "contrast_mag": "How far that sample stands above the diffuse floor. Empty if the floor is not above zero.",
    "significance": "The peak's height above the floor, over the noise of one sample.",
    "flags": "Any of cut, blended, saturated, unresolved and misshapen, with spaces between.",
}

GLINT_PROFILES = Table("glint_profiles", "Each glint's measured profile.", MEASURED_COLUMNS, gathered=False)

REJECTED_PEAKS = Table(
    "rejected_peaks",
    "Peaks that rise well above both their flanks but were not taken for glints.",
    {
        "pass": "The pass.",
        "peak_utc": "The centre of the peak, at the telescope.",
        "reason": "Why it is not a glint.",
    },
    gathered=False,
)

STAGE = Stage("glints", "night", tables=(GLINT_PROFILES, REJECTED_PEAKS), records=("glints",))

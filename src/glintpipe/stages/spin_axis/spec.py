"""The spin_axis stage: the axis of an object's spin, from all its nights."""

from dataclasses import dataclass, field

from glintpipe.outputs.spec import Section, Stage, Table
from glintpipe.settings.site import Site
from glintpipe.settings.sun import SunMag
from glintpipe.stages.period.settings import PeriodSettings
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis.settings import SpinAxis

SPIN_AXIS = Table(
    "spin_axis",
    "Candidate axes. The circles give a line, not a sense; the others give the direction of the angular momentum.",
    {
        "method": "circles, fit or any-shape.",
        "rank": "1 fits best. Candidates that are not `separated` are as good.",
        "ra_deg": "Right ascension (GCRS).",
        "dec_deg": "Declination.",
        "sigma_deg": "Root mean square of the whole error of the direction.",
        "major_deg": "The error ellipse's long semi-axis, at one sigma.",
        "minor_deg": "Its short semi-axis.",
        "angle_deg": "The long axis's position angle, from north through east.",
        "delta_chi2": "Its chi-square less rank 1's. For any-shape, twice the log of the odds against it.",
        "separated": "Whether the data reject it in favour of rank 1 (delta_chi2 over 16).",
        "note": "Which candidate it mirrors or reverses.",
        "nights": "How many nights it rests on.",
        "cone_angle_deg": "The cone angle, given or fitted (circles).",
        "cone_sigma_deg": "Its standard error.",
        "epoch_utc": "When the period holds, and the axis if it moves (not for circles).",
        "period_s": "The sidereal period (not for circles).",
        "period_sigma_s": "Its standard error.",
        "drift_s_per_day": "The period's change. any-shape always fits it, and the joint fit does with `drift`.",
        "drift_sigma_s_per_day": "Its standard error.",
        "rms_mag": "The misfit of the body, or of the convex model where that took part (not for circles).",
        "probability": "The share of the probability that this peak holds (any-shape).",
        "area_deg2": "The area of the whole region that holds the axis with a probability of 95 % (any-shape).",
        "ambiguous": "Whether that region is anything but one spot (any-shape).",
    },
)

AXIS_HISTORY = Table(
    "axis_history",
    "The angular momentum on each night, by the likeliest peak of `any-shape`. A season's rows share their errors.",
    {
        "night": "The night.",
        "epoch_utc": "The middle of its passes.",
        "ra_deg": "Right ascension (GCRS).",
        "dec_deg": "Declination.",
        "sigma_deg": "Root mean square of the whole error of the direction.",
        "period_s": "The sidereal period.",
        "period_sigma_s": "Its standard error.",
        "season": "Counts the runs of nights that were fitted together, from 1.",
        "moving": "Whether the axis moves through the season by more than three times its error.",
        "ambiguous": "Whether the axis's region is anything but one spot. The sigma is then that of the peak alone.",
        "from_orbit_normal_deg": "The angle to the orbit's normal, where the orbit is known.",
        "area_deg2": "The area of the region that holds the axis with a probability of 95 %.",
        "probability": "The share of the probability that the peak holds.",
    },
)

AXIS_EVIDENCE = Table(
    "axis_evidence",
    "What each kind of evidence says of the axis by itself, for the season of `spin_axis.csv`.",
    {
        "evidence": "flash timing, latitude, periods, convex model, or all.",
        "passes": "How many passes have that kind.",
        "area_deg2": "The area of the 95 % region that it gives. With no evidence that is about 40,000.",
        "ra_deg": "The right ascension of its likeliest peak (GCRS).",
        "dec_deg": "The declination.",
        "sigma_deg": "Root mean square of the whole error of that peak.",
        "probability": "The share of the probability that the peak holds.",
        "ambiguous": "Whether the region is anything but one spot.",
    },
)

SPIN_ATTITUDE = Table(
    "spin_attitude",
    "The attitude that the axis and the phase of the joint fit's rank 1 imply. A symmetric body has equal copies.",
    {
        "night": "The night.",
        "pass": "The pass.",
        "epoch_utc": "Its middle, at the object.",
        **{f"q{part}": f"The quaternion that turns body vectors into GCRS: {part}." for part in "wxyz"},
        **{f"w{axis}_rad_s": f"The rate about the body's {axis} axis." for axis in "xyz"},
        "sigma_deg": "The root mean square angle to the true attitude, from the errors of the axis and the phase.",
    },
)

SHAPE = Table(
    "shape",
    "The convex body in `shape.obj`. Light curves give only area times albedo: a dark face comes out small.",
    {
        "triangles": "How many.",
        "area_m2": "Its surface, at `assumed_albedo`. Empty for relative brightness: then the size is arbitrary.",
        "assumed_albedo": "The diffuse albedo that sets the size.",
        "y_over_x": "Its extent along y over that along x, which is its longest across the spin axis.",
        "z_over_x": "The same for z, the spin axis.",
        "unseen_share": "The share of the surface that was never lit and in view, and is only guessed.",
        "closing_share": "The share that was added to close it. If large, sides differ in albedo or went unseen.",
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
    "The coming passes that would best tell the possible axes apart. Empty unless the axis is ambiguous or vague.",
    {
        "site": "The site.",
        "start_utc": "When the object is first sunlit and 15 degrees up, in a dark sky.",
        "end_utc": "When it last is.",
        "best_utc": "When the candidates differ most.",
        "elevation_deg": "The elevation then.",
        "difference_deg": "By how much the candidates differ: in theta_r for a cone, or else in the flashes' phase.",
        "remaining_share": "The share of the region that the timing of this one pass is expected to leave (any-shape).",
    },
)

COMING_FLASHES = Table(
    "coming_flashes",
    "A spinner's flashes on each pass within `forecast_days`. Empty if the last season showed none.",
    {
        "site": "The site.",
        "start_utc": "When the object is first sunlit and 15 degrees up, in a dark sky.",
        "end_utc": "When it last is.",
        "probability": "That flashes of 0.75 mag or more show at some time in the pass.",
        "likely_start_utc": "From when a turn is more likely than not to show one. Empty if it never is.",
        "likely_end_utc": "Until when.",
        "best_utc": "When the strongest flashes are expected.",
        "best_probability": "That the turn about that time shows one.",
        "rise_mag": "By how much it would stand above the light around it.",
        "rise_sigma_mag": "Its standard error.",
        "elevation_deg": "The elevation then.",
    },
)


@dataclass(frozen=True)
class Settings:
    spin_axis: SpinAxis
    reflectance: Reflectance | None
    sites: dict[str, Site]
    seed: int = 0
    sun_mag: SunMag = None
    threads: int = 1
    period: PeriodSettings = field(default_factory=PeriodSettings)


STAGE = Stage(
    "spin_axis",
    "object",
    Settings,
    Section(SpinAxis, "Find the spin axis from many nights."),
    tables=(
        SPIN_AXIS,
        AXIS_HISTORY,
        AXIS_EVIDENCE,
        SPIN_ATTITUDE,
        SHAPE,
        SPIN_CIRCLES,
        SETTLING_PASSES,
        COMING_FLASHES,
    ),
    records=("spin", "seasons", "axis_plot_data"),
    meshes=("shape",),
)
PLOTS = STAGE.plots("sky_map", "axis_evidence", "flash_families", "cone_peaks", "axis_history", "shape", "shape_curves")

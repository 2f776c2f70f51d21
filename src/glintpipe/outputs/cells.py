"""Vectors as cells of a row, each under its own column's name."""

from glintpipe.data.arrays import Array, angles_from_direction


def components(column: str, vector: Array) -> dict[str, float]:
    """`column` has {} in place of x, y or z."""
    x, y, z = vector
    return {column.format("x"): x, column.format("y"): y, column.format("z"): z}


def quaternion(value: Array) -> dict[str, float]:
    return {"qw": value[0]} | components("q{}", value[1:])


def direction(vector: Array, prefix: str = "") -> dict[str, Array]:
    ra_deg, dec_deg = angles_from_direction(vector)
    return {f"{prefix}ra_deg": ra_deg, f"{prefix}dec_deg": dec_deg}

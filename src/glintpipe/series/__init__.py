"""A pass as one series of levels with measured noise, as the glint and period searches need it."""

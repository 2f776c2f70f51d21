"""From a file's dates, counts and zones to the middle of each exposure, in TAI."""

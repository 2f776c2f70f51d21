"""The spin axis from many nights: by a cone's peaks, by the method any-shape, and by a fit of a known body."""

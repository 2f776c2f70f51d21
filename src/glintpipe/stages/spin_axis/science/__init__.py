"""The spin axis from many nights: by a cone's peaks, by a stand-in shape, and by a fit of a known body."""

"""Small inputs, and independent answers, shared by the tests of the readers."""

import io

import numpy as np
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers

from glintpipe.data.photometry import mag_from_flux
from glintpipe.inputs.photometry.read import read_photometry
from glintpipe.settings.reading import Reading

iers.conf.auto_download = False
iers.conf.auto_max_age = None


def tai_us(*values, **how):
    """By astropy, not by the code under test."""
    time = Time(*values, **how).tai
    return np.rint((time.jd1 - 2440587.5) * 86400).astype(np.int64) * 10**6 + np.rint(time.jd2 * 86400e6).astype(
        np.int64
    )


def read(folder, content, **keys):
    path = folder / "input.dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_photometry(path, Reading(**keys), name="night/input.dat")


def mags(photometry):
    return mag_from_flux(photometry.samples.flux)


def with_checksum(line):
    return line + str(sum(int(c) if c.isdigit() else c == "-" for c in line) % 10)


def simulated_tle(number="90001", epoch="24212.51246405", drag="-29042-4"):
    return (
        with_checksum(f"1 {number}U 99001A   {epoch} -.00000054  00000-0 {drag} 0  999"),
        with_checksum(f"2 {number}  63.4012 108.2147 0018045 261.0347  25.0431 12.51066660 4952"),
    )


def fits_table(columns, header=(), units=(), primary=()):
    hdu = fits.table_to_hdu(Table(columns, units=dict(units) or None))
    hdu.header.update(dict(header))
    first = fits.PrimaryHDU()
    first.header.update(dict(primary))
    return fits.HDUList([first, hdu])


def as_bytes(hdus):
    stream = io.BytesIO()
    hdus.writeto(stream)
    return stream.getvalue()


def table_text(count=12, start="2024-07-30T21:22:40.125", step_ms=250, track=None):
    times = np.datetime64(start) + np.arange(count) * np.timedelta64(step_ms, "ms")
    extra = ("", "") if track is None else (",track", f",{track}")
    rows = (f"{time},{6.5 + 0.137 * (i % 17):.3f},0.020,{2896.651 - i:.3f}{extra[1]}\n" for i, time in enumerate(times))
    return f"time_utc,mag,mag_err,range_km{extra[0]}\n" + "".join(rows)


def uzhhorod_text(rows, day="2024-07-30", number="90001"):
    """Simulated rows of (clock, flux, magnitude) in the layout of a .phV file."""
    first, second = simulated_tle(number)
    head = f"# TLE:\n# 0 SIMULATED\n# {first}\n# {second}\n# {day} 21:00:00.0\n# {day} 21:10:00.0\n# dt = 0.2\n"
    head += f"# NORAD  = {number}\n# SITE_LAT   = 48.5\n# SITE_LON   = 22.4\n# SITE_ELEV  = 231\n"
    head += "#  Date  UT  X  Y  Xerr  Yerr  Flux  Flux_err  magV  mag_err  Az(deg)  El(deg)  Rg(Mm)  filename\n"
    return head + "".join(
        f"{day} {t} 0 0 0 0 {flux} 40.0 {mag} 0.04 299.2 30.5 2000.0 a b.fits\n" for t, flux, mag in rows
    )

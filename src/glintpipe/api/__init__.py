"""The public Python API. What is listed in __all__ keeps working in later releases; all else is internal."""

from os import PathLike
from pathlib import Path
from typing import Any
from warnings import warn

from glintpipe.campaign.load import check_settings
from glintpipe.data.passes import Pass
from glintpipe.errors import InputError, InsufficientData
from glintpipe.geometry.locate import locate
from glintpipe.inputs.orbits.read import for_object, read_elements
from glintpipe.inputs.photometry.assemble import assemble_passes
from glintpipe.inputs.photometry.nights import split_nights
from glintpipe.inputs.photometry.read import read_photometry
from glintpipe.model.body.build import build_body
from glintpipe.model.body.model import Body
from glintpipe.model.static import static_view
from glintpipe.settings.body import BodySettings
from glintpipe.settings.reading import Reading
from glintpipe.settings.site import Site
from glintpipe.stages.glints.science.search import find_glints
from glintpipe.stages.inversion.science.solve import invert
from glintpipe.stages.inversion.settings import Inversion
from glintpipe.stages.period.science.search import find_period
from glintpipe.stages.rates.science import pass_rates
from glintpipe.stages.rates.settings import RateAssumptions

__all__ = [
    "InputError",
    "InsufficientData",
    "Inversion",
    "RateAssumptions",
    "Site",
    "find_glints",
    "find_period",
    "invert",
    "make_body",
    "pass_rates",
    "read_passes",
    "static_view",
]


def read_passes(
    path: str | PathLike[str], site: Site | None = None, elements: str | PathLike[str] | None = None, **reading: Any
) -> list[Pass]:
    """A file's passes, with their geometry. `reading` takes the config's reading keys; warnings are Python's."""
    photometry = read_photometry(Path(path), check_settings(Reading, reading, "read_passes"))
    sets = (
        () if elements is None else for_object(read_elements(Path(elements)).sets, photometry.norad_id, str(elements))
    )
    passes, notes = [], [("warning", text) for text in photometry.warnings]
    for night, excerpt in split_nights(photometry, site).items():
        assembled, remarks = assemble_passes(night, [excerpt])
        located = [locate(one, sets) for one in assembled]
        passes += [one for one, _ in located]
        notes += remarks + [note for _, own in located for note in own]
    for status, reason in notes:
        if status == "warning":
            warn(reason, stacklevel=2)
    return passes


def make_body(section: dict[str, Any], folder: str | PathLike[str] = ".") -> Body:
    """From a dict like the config's `body` section. Mesh paths are relative to `folder`."""
    body = build_body(check_settings(BodySettings, section, "body"), Path(folder))
    for reason in body.warnings:
        warn(reason, stacklevel=2)
    return body

"""Digests of the code that a job runs. Snakemake does not see edits to imported modules."""

import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

from glintpipe.campaign.store import digest, encoded

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from glintpipe([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "astropy",
    "astropy-iers-data",
    "pyerfa",
    "sgp4",
    "matplotlib",
    "photutils",
    "trimesh",
    "embreex",
)


def workflow_root() -> Path:
    """The folder of the Snakefile: within an installed package, or the checkout."""
    shipped = PACKAGE / "shipped"
    return shipped if (shipped / "Snakefile").exists() else PACKAGE.parents[1]


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}


@cache
def _source(module: str) -> tuple[str, set[str]]:
    """A module's digest and the modules that it may import; empty for a name that is no module."""
    path = PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        return "", set()
    text, imported = path.read_text("utf-8"), set()
    for parent, names in _IMPORT.findall(text):
        imported |= {parent[1:], *(f"{parent}.{name}"[1:] for name in re.findall(r"\w+", names))}
    return digest(text.encode()), imported - {""}


@cache
def code_digest(*modules: str, draws: bool = True) -> str:
    """Of these modules of glintpipe, all that they import from it, and the libraries' versions."""
    found: dict[str, str] = {}
    pending = list(modules)
    while pending:
        if (module := pending.pop()) not in found:
            found[module], imported = _source(module)
            pending += [name for name in imported if draws or not name.startswith("plots.")]
    return digest(encoded([sorted(item for item in found.items() if item[1]), library_versions()]))


def folder_digest(folder: Path) -> str:
    """Of files that are not code: templates and captions."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return digest(encoded([(path.relative_to(folder).as_posix(), digest(path.read_bytes())) for path in paths]))

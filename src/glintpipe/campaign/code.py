"""Digests of the code that a job runs. Snakemake does not see edits to imported modules."""

import ast
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from glintpipe.campaign.store import CACHE, Store, digest, encoded

PACKAGE = Path(__file__).parents[1]
_IMPORTS = f"{CACHE}/imports.json"
_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "astropy",
    "astropy-iers-data",
    "pyerfa",
    "sgp4",
    "matplotlib",
    "pillow",
    "photutils",
    "trimesh",
    "mapbox-earcut",
    "embreex",
)


def workflow_root() -> Path:
    """The folder of the Snakefile: within an installed package, or the checkout."""
    shipped = PACKAGE / "shipped"
    return shipped if (shipped / "Snakefile").exists() else PACKAGE.parents[1]


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES if name != "embreex" or find_spec(name)}


def _imported(source: bytes) -> list[str]:
    """The dotted names that a module takes from glintpipe, without that prefix."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            parent = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names += [parent + alias.name for alias in node.names]
    return [name.removeprefix("glintpipe.") for name in names if name.startswith("glintpipe.")]


@cache
def _files_of(package: Path, name: str) -> list[Path]:
    """A module itself, all the modules of a package, or the module that defines the name."""
    path = package.joinpath(*name.split("."))
    if path.is_dir():
        return list(path.glob("*.py"))
    return [file for file in (path.with_suffix(".py"), path.parent.with_suffix(".py")) if file.is_file()][:1]


class Code:
    """Parsing every module takes longer than all the rest of a run with nothing to do, so the imports are kept."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._imports: dict[str, list[str]] = store.read(_IMPORTS) or {}  # by the digest of a module
        self._remembered = set(self._imports)
        self._digests = dict[Path, str]()
        self.digest = cache(self._digest)

    def _read(self, path: Path) -> str:
        if path not in self._digests:
            source = path.read_bytes()
            self._digests[path] = key = digest(source)
            if key not in self._imports:
                self._imports[key] = _imported(source)
        return self._digests[path]

    def _digest(self, *modules: str) -> str:
        """Of these modules of glintpipe, all that they import from it, and the libraries' versions."""
        found = dict[Path, str]()
        pending = [path for name in modules for path in _files_of(PACKAGE, name)]
        while pending:
            if (path := pending.pop()) not in found:
                found[path] = key = self._read(path)
                pending += [each for name in self._imports[key] for each in _files_of(PACKAGE, name)]
        return digest(encoded([sorted(found.values()), library_versions()]))

    def remember(self) -> None:
        if not self._remembered.issuperset(self._digests.values()):
            self._store.write(_IMPORTS, encoded({key: self._imports[key] for key in self._digests.values()}))


def files_digest(root: Path, *patterns: str) -> str:
    """Of files that are not code: templates and captions."""
    paths = sorted(path for pattern in patterns for path in root.glob(pattern) if path.is_file())
    return digest(encoded([(path.relative_to(root).as_posix(), digest(path.read_bytes())) for path in paths]))

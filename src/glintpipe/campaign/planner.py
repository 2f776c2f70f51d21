"""From a campaign's folder to its plan."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from glintpipe import __version__
from glintpipe.campaign import code
from glintpipe.campaign.load import CONFIG_FILE, load_config
from glintpipe.campaign.names import object_folders
from glintpipe.campaign.plan import Plan, earlier_places
from glintpipe.campaign.store import Store, digest, encoded
from glintpipe.campaign.survey import Night, Survey
from glintpipe.data import records
from glintpipe.errors import InputError
from glintpipe.outputs import catalogue, files
from glintpipe.outputs.spec import Stage
from glintpipe.settings.body import BodySettings
from glintpipe.stages.listed_events import listed_nights


def _mesh_digests(store: Store, body: BodySettings | None) -> dict[str, str]:
    """A missing mesh has none; the body stage reports it."""
    names = [component.mesh for component in body.components.values() if component.mesh] if body else []
    for name in [name for name in names if name.lower().endswith(".gltf")]:
        scene = store.read(name) if (store.root / name).is_file() else None
        buffers = scene.get("buffers", []) if isinstance(scene, dict) else []
        uris = [str(buffer.get("uri", "data:")) for buffer in buffers if isinstance(buffer, dict)]
        names += [str(Path(name).parent / unquote(uri)) for uri in uris if not uri.startswith("data:")]
    return {name: store.sha256(name) for name in dict.fromkeys(names) if (store.root / name).is_file()}


def _orders(
    store: Store, keys: dict[str, Any], nights: dict[str, Night], meshes: dict[str, str]
) -> dict[str, dict[str, str]]:
    orders: dict[str, dict[str, str]] = {night: {} for night in ("", *sorted(nights))}

    def write(stage: Stage, night: str) -> str:
        earlier = earlier_places(orders, night, stage.name)
        order = {
            "stage": stage.name,
            "config": {key: keys[key] for key in stage.reads},
            "code": code.code_digest(
                f"stages.{stage.name}",
                *(["readers.photometry"] if stage.name == "ingest" else []),
                draws=bool(stage.figures),
            ),
            "after": sorted({before for _, before in earlier}),
            "earlier": digest(encoded([orders[place][before] for place, before in earlier])),
        }
        if stage.name == "ingest":
            order["photometry"] = nights[night].shares
        elif stage.name == "geometry":
            order["elements"] = records.plain(nights[night].elements)
        elif stage.name == "body":
            order["meshes"] = meshes
        elif not night:
            order["nights"] = sorted(nights)
        return store.put("orders", encoded(order))

    for stage in catalogue.STAGES.values():
        if nights and (stage.section is None or keys[stage.section] is not None):
            for night in nights if stage.scope == "night" else [""]:
                orders[night][stage.name] = write(stage, night)
    return orders


def _refuse_newer_results(store: Store) -> None:
    found = (store.read(catalogue.PROVENANCE) or {}).get("format_version", 0)
    if found > files.FORMAT_VERSION:
        cause = f"these results are in format {found}, from a newer glintpipe: upgrade, or move results/ aside"
        raise InputError(catalogue.PROVENANCE, cause)


def make_plan(root: Path = Path()) -> Plan:
    """Writes only under results/.cache."""
    config = load_config(root / CONFIG_FILE)
    store, resolved = Store(root), json.loads(encoded(records.plain(config)))
    _refuse_newer_results(store)
    objects, inputs, cached = {}, dict[str, str](), []
    for name, folder in object_folders(config.objects).items():
        settings = config.objects[name]
        site = None if settings.site is None else config.sites[settings.site]
        survey, meshes = Survey(store, settings, site), _mesh_digests(store, settings.body)
        for night in listed_nights(settings.shadow_ranging, site) if settings.shadow_ranging else ():
            survey.nights.setdefault(night, Night())
        keys = resolved | resolved["objects"][name] | {"site": records.plain(site)}
        objects[folder] = {
            "name": name,
            "simulated": survey.simulated,
            "statuses": survey.statuses,
            "samples": {night: found.samples for night, found in survey.nights.items()},
            "orders": _orders(store, keys, survey.nights, meshes),
        }
        inputs |= survey.inputs | meshes
        cached += survey.cached
    store.remember_digests()
    provenance = {
        "format_version": files.FORMAT_VERSION,
        "seed": config.seed,
        "versions": {
            "glintpipe": __version__,
            "python": platform.python_version(),
            "snakemake": version("snakemake"),
            **code.library_versions(),
        },
        "input_sha256": dict(sorted(inputs.items())),
        "config": resolved,
    }
    texts = [
        code.folder_digest(folder)
        for folder in (code.PACKAGE / "report/assets", code.workflow_root() / "workflow/report")
    ]
    content = {
        "objects": objects,
        "provenance": provenance,
        "cached": cached,
        "code": [code.code_digest("campaign.tables", "report.page"), *texts],
    }
    return Plan(store.put("plans", encoded(content)), content)

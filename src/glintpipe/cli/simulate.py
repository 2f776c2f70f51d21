"""Write a simulated campaign into DIR: FITS photometry, a config.yaml that runs it, and truth.json.

Without --scenario, the demo's objects are simulated. To make your own:
  glintpipe simulate --template > scenario.yaml
  glintpipe simulate DIR --scenario scenario.yaml
"""

import argparse
from dataclasses import replace
from pathlib import Path

from glintpipe.campaign.load import CONFIG_FILE, load_settings
from glintpipe.errors import InputError
from glintpipe.simulate.campaign import DEMO_SCENARIO, write_campaign
from glintpipe.simulate.scenario import Scenario
from glintpipe.stages.tracking.settings import ALL_TORQUES


def configure(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("folder", metavar="DIR", type=Path, nargs="?", help="where to write")
    what.add_argument("--template", action="store_true", help="print the demo's scenario")
    parser.add_argument("--scenario", type=Path, default=DEMO_SCENARIO, metavar="FILE", help="what to simulate")
    parser.add_argument("--seed", type=int, help="instead of the scenario's")
    parser.add_argument(
        "--torques", nargs="*", choices=ALL_TORQUES, help="for every body with an inertia, instead of its own"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.template:
        print(DEMO_SCENARIO.read_text("utf-8"), end="")
        return 0
    scenario = load_settings(Scenario, arguments.scenario)
    out = arguments.folder
    for name in ("photometry", "truth.json", CONFIG_FILE):
        if (out / name).exists():
            raise InputError(out / name, "exists already, and simulated data must not mix with it: choose a new folder")
    if arguments.seed is not None:
        scenario = replace(scenario, seed=abs(arguments.seed))
    if arguments.torques is not None:
        torqued = {
            n: replace(o, torques=tuple(arguments.torques)) for n, o in scenario.objects.items() if o.body.inertia
        }
        scenario = replace(scenario, objects=scenario.objects | torqued)
    passes = write_campaign(scenario, arguments.scenario.parent, out)
    print(f"Wrote {passes} simulated passes. Next: glintpipe run {out}")
    return 0

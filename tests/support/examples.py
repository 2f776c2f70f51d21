"""The manual's examples, run as they stand."""

import re
from contextlib import chdir

from support.shared import ROOT


def blocks(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", page.read_text(), re.DOTALL)


def api_example(number, folder):
    """The names that it made."""
    with chdir(folder):
        exec(blocks(ROOT / "docs/api.md", "python")[number], made := {})
    return made

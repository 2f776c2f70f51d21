"""Snakemake's flags, as far as `glintpipe run` must understand them."""

import re
from pathlib import Path

from glintpipe.campaign.load import CONFIG_FILE

_BUNDLED = re.compile(r"-([npkFfeqtl]+)((?:[cj].*)?)")
_NAMING_A_PROFILE = ("--profile", "--workflow-profile")


def has(flags: list[str], short: str, long: str, shortest: int) -> bool:
    """Snakemake takes a long flag from its first `shortest` characters on."""
    names = (flag.partition("=")[0] for flag in flags)
    return any(name[:2] == short or (len(name) >= shortest and long.startswith(name)) for name in names)


def _is_campaign(word: str) -> bool:
    return not word.startswith("-") and (Path(word).name == CONFIG_FILE or Path(word, CONFIG_FILE).is_file())


def arranged(words: list[str]) -> list[str]:
    """With -np as -n -p, and the campaign first, since no flag's value must be taken for it."""
    single = []
    for word in words:
        bundle = _BUNDLED.fullmatch(word)
        single += [f"-{each}" for each in (*bundle[1], bundle[2]) if each] if bundle else [word]
    for k, word in enumerate(single):
        if _is_campaign(word) and (not k or single[k - 1] not in _NAMING_A_PROFILE):
            return [word, *single[:k], *single[k + 1 :]]
    return single

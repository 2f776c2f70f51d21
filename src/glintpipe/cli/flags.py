"""Snakemake's flags, as far as `glintpipe run` must understand them."""

import re
from pathlib import Path

from glintpipe.campaign.load import CONFIG_FILE
from glintpipe.errors import InputError

_BUNDLED = re.compile(r"-([npkFfeqtl]+)((?:[cj].*)?)")
_NAMING_A_PROFILE = ("--profile", "--workflow-profile")


def has(flags: list[str], short: str, long: str, shortest: int) -> bool:
    """Snakemake takes a long flag from its first `shortest` characters on."""
    names = (flag.partition("=")[0] for flag in flags)
    return any(name[:2] == short or (len(name) >= shortest and long.startswith(name)) for name in names)


def refuse_bad_counts(flags: list[str]) -> None:
    """With no cores, or no jobs at a time, Snakemake would wait for ever."""
    for flag, count in re.findall(r"(?:^| )(-j|--jobs|--cores|--local-cores)[ =]?([^\s-]\S*|-\d+)", " ".join(flags)):
        is_word = count in (("all", "unlimited") if flag in ("-j", "--jobs") else ("all",))
        if not is_word and not (count.isdecimal() and int(count) > 0):
            raise InputError(f"{flag} {count}", "give a whole number from 1 up, or `all`")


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

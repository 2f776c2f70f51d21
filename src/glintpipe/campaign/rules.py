"""What feeds what. The workflow's rules state it, and the plan reads it from them."""

import re
from functools import cache

from glintpipe.campaign.code import workflow_root


@cache
def earlier_rules() -> dict[str, list[str]]:
    """For each rule, the rules whose outputs it names as its inputs."""
    text = "".join(path.read_text("utf-8") for path in workflow_root().glob("workflow/rules/*.smk"))
    pieces = re.split(r"^(?:rule|use rule \w+ as) (\w+)", text, flags=re.MULTILINE)
    names, bodies = pieces[1::2], pieces[2::2]
    return {
        name: sorted(set(re.findall(r"\brules\.(\w+)\.output", body))) for name, body in zip(names, bodies, strict=True)
    }

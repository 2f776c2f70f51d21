"""How a setting carries its description and limits."""

from dataclasses import MISSING, field
from typing import Any


def setting(description: str, default: Any = MISSING, *, factory: Any = MISSING, **limits: Any) -> Any:
    """A dataclass field. `limits` are pydantic's (gt, ge, le, min_length...), checked when a config loads.

    A rule across fields goes in `__post_init__`, as a ValueError that names the mend.
    """
    return field(default=default, default_factory=factory, metadata={"description": description, **limits})

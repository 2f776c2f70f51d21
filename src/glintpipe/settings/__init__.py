"""What a user can set, one module a config section. Plain dataclasses, so jobs need no pydantic."""

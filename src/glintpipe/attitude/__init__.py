"""The search for an attitude, the symmetries of a body, and families of solutions."""

"""The search for a pass's attitude, with the body as given or as an estimate."""

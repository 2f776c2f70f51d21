"""The config's keys that several stages share."""

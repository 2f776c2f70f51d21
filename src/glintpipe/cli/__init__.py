"""The glintpipe command."""

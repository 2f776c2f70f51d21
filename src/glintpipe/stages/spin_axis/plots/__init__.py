"""The figures of both methods."""

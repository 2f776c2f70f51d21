"""Draw the figures of the five stages that run on every night."""

"""What all stages' figures share."""

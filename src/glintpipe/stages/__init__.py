"""A folder for each stage, and what their jobs share."""

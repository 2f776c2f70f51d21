"""Text and binary tables: their layout, their columns' meanings and units, their headers."""

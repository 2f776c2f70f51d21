"""Materials and motion, fitted together to whole light curves."""

"""The attitude through a pass, by an unscented filter and smoother."""

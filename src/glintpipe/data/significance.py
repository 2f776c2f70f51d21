"""The three levels at which a difference counts. Each comment says how often a Gaussian error reaches that level."""

SIGNIFICANT_SIGMAS = 3.0  # 3 times in 1,000. It is enough to state a trend, and sets the width of a bound.
REJECTION_SIGMAS = 4.0  # 6 times in 100,000. It rules out a model or a rival solution.
DETECTION_SIGMAS = 5.0  # 6 times in 10 million. It marks a peak or an outlier, where many samples are tried.

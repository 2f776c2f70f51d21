"""Statistics that the stages share: robust fits, correlated noise, sampling and ranking."""

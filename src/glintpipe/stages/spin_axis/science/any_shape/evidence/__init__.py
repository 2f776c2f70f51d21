"""The likelihoods of the evidence that needs no shape."""

"""The spin axis from many nights: circles from a cone's peaks, then a joint fit."""

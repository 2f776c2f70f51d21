"""The one forward model: body, motion, exposure and residuals."""

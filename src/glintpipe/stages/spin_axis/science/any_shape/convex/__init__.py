"""A convex model of the body, fitted along with its spin."""

"""From a black hole to its master equation."""

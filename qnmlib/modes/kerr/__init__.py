"""The modes of a rotating black hole, and their angular and radial functions."""

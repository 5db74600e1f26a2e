"""Precision, polynomials, continuation and linear algebra, with no physics."""

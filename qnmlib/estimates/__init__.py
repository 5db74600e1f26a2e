"""Estimates of a mode that need no matrix: the starting values of the paper's criterion I."""

from qnmlib.estimates.at_the_peak import poschl_teller, wkb

__all__ = ["poschl_teller", "wkb"]

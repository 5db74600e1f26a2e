"""Estimates of a mode that need no matrix: the starting values of the paper's criterion I."""

from qnmlib.estimates.at_the_peak import poschl_teller, wkb
from qnmlib.estimates.light_ring import eikonal, photon_sphere
from qnmlib.estimates.time_domain import evolve

__all__ = ["eikonal", "evolve", "photon_sphere", "poschl_teller", "wkb"]

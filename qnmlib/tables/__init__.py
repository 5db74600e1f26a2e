"""Tables of numbers: reading them as users save them, and fitting formulas to their columns."""

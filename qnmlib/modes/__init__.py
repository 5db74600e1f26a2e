"""From an equation to its physical modes, with no guess and no grid to choose."""

"""The wave equation d²Φ/dr*² + (w² − V)Φ = 0 in the complex plane of r, and what lies at its ends.

The wanted wave decays outwards along a suitable path. So any solution that is carried inwards from
far enough becomes that wave. Each kind of end plans its own leg of the path, and its own start.
"""

# The speed of laminar flow along a square duct, which a unit drop in pressure drives.
laplace(w) = -1
x, y in [-1, 1]
w = 0 on boundary

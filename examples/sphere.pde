# Conduction in a sphere whose surface loses heat to the air, at the Biot number Bi.
Bi = 1
T_t = T_rr + 2/r*T_r
r in [0, 1]
t in [0, 0.5]
T(r, 0) = 1
T_r(0, t) = 0
T_r(1, t) + Bi*T(1, t) = 0

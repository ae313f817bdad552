# A reactant diffuses into a catalyst slab and is used up by a reaction of second order, at the Thiele modulus phi.
phi = 30
c'' = phi^2*c^2
c'(0) = 0
c(1) = 1

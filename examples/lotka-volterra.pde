# Lotka-Volterra: prey and predators cycle. With no coordinate, this is a system of ODEs.
prey_t = prey*(1 - predators)
predators_t = predators*(prey - 1)
t in [0, 20]
prey(0) = 3
predators(0) = 1

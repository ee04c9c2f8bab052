"""What ΔA may be: `perturbations` has the balls and the parameters, and `limits` has a set at one size."""

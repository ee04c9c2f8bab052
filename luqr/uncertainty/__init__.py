"""What ΔA may be: `perturbations` has the sets other than the box, and `limits` has the limits of one set at one size."""

"""The paper's linear operators, literal and matrix-free."""

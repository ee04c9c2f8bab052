"""The root of the majorant equation, from which every rigorous bound here follows."""

from luqr.operators.balls import Ball, ball


def root(a: Ball, h: Ball) -> Ball:
    """2a / (1 + √(1 − 4ah)), the smaller solution of ρ = a + hρ²; see (3.17) and (4.9). Needs 4ah < 1."""
    return 2 * a / (1 + (1 - 4 * ball(a) * h).nonnegative_part().sqrt())


def largest_size(a1: Ball, a2: Ball, h: Ball) -> Ball:
    """The s at which h (a1 s + a2 s²) reaches 1/4, where the two roots meet."""
    slope = h * a1
    return ball(float("inf")) if h == 0 or a1 + a2 == 0 else 1 / (2 * (slope + (slope * slope + h * a2).sqrt()))

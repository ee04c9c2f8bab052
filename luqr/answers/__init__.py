"""`answer`: the bounds for a user's problem, and the words for them."""

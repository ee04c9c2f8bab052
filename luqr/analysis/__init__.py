"""What is done with a factorization: the search for the worst case, its truth, and the answer in words."""

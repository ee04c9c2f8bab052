"""One class for each factorization: it checks the input, holds the factors, and hands out bounds."""

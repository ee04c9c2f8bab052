"""This project's own results, which are not in the paper. Each function is one paragraph of docs/proofs.md."""

"""The bounds that came before the paper and that it does not quote, with a file for each source.

Proofs: docs/proofs/published.md. The statements follow their sources, and were not compared with the originals.
"""

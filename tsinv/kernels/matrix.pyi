BUILD: str
"""Which inner loops run: "avx512", "avx2" or "portable"."""

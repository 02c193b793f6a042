"""Claims, the high-precision oracle, and verdicts."""

"""What `fit`, `compare` and `study` tell of their results."""

"""The formula language: its tokens, parser and functions, and a declaration."""

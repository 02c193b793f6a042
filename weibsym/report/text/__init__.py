"""Text for the terminal, Markdown and LaTeX, whatever its subject."""

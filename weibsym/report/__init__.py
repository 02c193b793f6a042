"""Results for people to read: as text, LaTeX, HTML and plots."""

"""Text, LaTeX, HTML, plots and exported fitters."""

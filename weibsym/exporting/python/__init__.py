"""A family as one Python module. Nothing in exporting/ outside this folder knows the language."""

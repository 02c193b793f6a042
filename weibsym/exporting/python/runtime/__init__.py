"""The parts of an exported module that are the same for every family.

They need only NumPy and SciPy. `linker` copies those that a family reaches, with their comments
and docstrings, so write those for the module's user. A file's first line heads its section there.
A branch or loop on a member of `family` is left out for a family that would never enter it.
"""

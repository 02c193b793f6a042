"""From the bytes of a file to a table, and from its columns to times and statuses."""

from weibsym.data.files.cells import headings as names  # noqa: F401  # TO REMOVE: use headings

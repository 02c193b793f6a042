"""From the bytes of a file to a table, and from its columns to times and statuses."""

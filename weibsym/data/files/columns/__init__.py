"""From the columns of a Table to a Sample."""

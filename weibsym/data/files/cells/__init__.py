"""What the text of a cell means: a number, a duration, a class, a heading or a status."""

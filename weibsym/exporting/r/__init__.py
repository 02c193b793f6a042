"""A family as one file of base R. `runtime` holds the R functions that such files draw on."""

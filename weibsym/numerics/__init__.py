"""One routine for each numerical job. They know arrays and mpmath, but no formula."""

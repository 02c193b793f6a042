"""The kinds of plot behind `weibsym.plot`."""

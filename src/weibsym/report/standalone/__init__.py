"""The parts of the module that `weibsym.export` writes."""

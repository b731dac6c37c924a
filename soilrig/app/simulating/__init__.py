"""A real rig without its hardware: the twin of `check`, and the instruments of `simulate`."""

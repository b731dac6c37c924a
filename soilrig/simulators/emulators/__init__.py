"""Instruments' wire protocols, served over a simulated rig.

One module per driver, of the same name, with `create(settings, terminals) -> Emulator`. Those of a
maker's instrument share no codec with its driver, so that a slip in one does not hide in the other.
"""

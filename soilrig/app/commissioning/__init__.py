"""A rig outside a run: probing, calibrating, zeroing, checking directions and driving by hand."""

"""Above low frequency: modes, junctions, S-parameters and pulses."""

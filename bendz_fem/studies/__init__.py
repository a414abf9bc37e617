"""The public functions: check the arguments, run the physics, and write what was asked."""

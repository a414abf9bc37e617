"""What is solved on a cross-section. Everything here takes a layout, never a case."""

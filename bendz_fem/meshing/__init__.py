"""From a layout to curved, graded cells."""

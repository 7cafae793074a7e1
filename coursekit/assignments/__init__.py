"""The exercises as nbgrader assignments."""

"""The lectures as slides."""

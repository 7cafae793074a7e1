"""For real records, and no part of the paper: read a file, and estimate its tones."""

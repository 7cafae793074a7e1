"""Fill the gaps of a file as it was written, and test which way of filling them is better."""

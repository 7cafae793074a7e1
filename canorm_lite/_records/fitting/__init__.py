"""`fit_tones`: a record, a model of it, the search for the next tone, and when to stop."""

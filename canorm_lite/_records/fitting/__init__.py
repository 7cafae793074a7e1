"""`fit_tones`: greedy nonlinear least squares, in noise that need not be white.

Within this folder time runs from 0 to 1 over the record, so a frequency counts cycles in the
record. As in the solvers, the *blocks* are the J sensors and then the common part. A tone's
*support* marks the blocks that have it. Thresholds with no derivation were chosen by trial.
"""

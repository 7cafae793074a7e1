"""What stands behind `tasks.py`, and the chores of keeping the repository."""

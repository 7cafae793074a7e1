"""Runs both in a chapter's kernel and in the browser's worker, so that their figures agree."""

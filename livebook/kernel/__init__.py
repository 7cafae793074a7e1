"""Runs in a chapter's kernel, during the build."""

"""Trying users' functions before the work starts: whether they run, how fast, and whether they changed."""

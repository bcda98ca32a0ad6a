"""Judging another program's answer, with a file for each part of it."""

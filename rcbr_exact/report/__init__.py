"""Summaries, tables and plots, as functions of a fit."""

"""The cells of high value in an arrangement, found by clearing whole boxes of the others.

Each hyperplane has an integer *gain*, and a cell's *value* is the sum of the gains of the
hyperplanes that have it on their positive side.
"""

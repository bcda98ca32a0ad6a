"""Files, data frames and formulas, turned into one exact ``Sample``."""

"""Pictures of what a check has found."""

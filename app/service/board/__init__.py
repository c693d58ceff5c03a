"""The report for a scheme's board."""

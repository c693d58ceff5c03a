"""Adds charging to a cluster's plan, and changes the plan where there is no time to charge."""

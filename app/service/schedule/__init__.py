"""Reading vehicles' schedules, and repairing them after a disruption."""

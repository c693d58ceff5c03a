"""The files that a study writes."""

REPORT = "report.html"
SUMMARY = "summary.json"
SCENARIOS = "scenarios.csv"
FLEETS = "fleets.csv"
MEMBERS = "members.csv"
SCHEDULE = "schedule.csv"
SWEEP = "sweep.csv"
MAP = "clusters.geojson"
ALL = (REPORT, SUMMARY, SCENARIOS, FLEETS, MEMBERS, SCHEDULE, SWEEP, MAP)

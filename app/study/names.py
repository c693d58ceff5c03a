"""The files that a study writes."""

REPORT = "report.html"
SUMMARY = "summary.json"
SCENARIOS = "scenarios.csv"
FLEETS = "fleets.csv"
MEMBERS = "members.csv"
SCHEDULE = "schedule.csv"
SWEEP = "sweep.csv"
MAP = "clusters.geojson"
# The tables of the case to plan on have this before their names.
ADVISED = "advised-"
_OF_A_CASE = (SCENARIOS, FLEETS, SCHEDULE)
ALL = (REPORT, SUMMARY, MEMBERS, SWEEP, MAP, *_OF_A_CASE, *(ADVISED + each for each in _OF_A_CASE))

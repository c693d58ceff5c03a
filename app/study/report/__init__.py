"""The study's report: its page, charts and tables."""

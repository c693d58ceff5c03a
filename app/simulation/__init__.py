"""Driving plans and live schedules through days of noisy traffic, to measure lateness.

It shares no code with the planner's own estimate of punctuality, so that each checks the other.
"""

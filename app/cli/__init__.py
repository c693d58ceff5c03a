"""The cofleet command."""

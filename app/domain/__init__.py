"""The core concepts and rules of cofleet, with no I/O. Times are whole Unix seconds."""

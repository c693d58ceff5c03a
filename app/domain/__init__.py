"""The business's own words, with no I/O. Time is whole Unix seconds."""

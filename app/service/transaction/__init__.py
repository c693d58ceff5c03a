"""The transaction in which every change to a schedule is made."""

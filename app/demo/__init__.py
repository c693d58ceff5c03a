"""The made-up town of the demo."""

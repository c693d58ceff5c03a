"""The console: a web page for operators, households and renters, which uses the public API."""

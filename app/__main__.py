"""Lets `python -m app` run the command line."""

from app.cli.main import main

if __name__ == "__main__":
    main()

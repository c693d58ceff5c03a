"""The compiled ruin-and-recreate search for routes that serve a cluster's trips."""

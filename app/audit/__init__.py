"""`cofleet verify`: an independent check of everything that is stored."""

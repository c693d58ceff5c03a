"""What a travel survey means: its modes, days, codes and joint rides, and whether it adds up."""

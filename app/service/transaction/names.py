"""The names of things that have no version of their own, and that several use cases depend on."""

# What `Scheme` holds: the tariff, the service area and so on. Every change to the fleet needs it.
SCHEME = "scheme"
# Who the households are, where they live, and which clusters they are in.
HOUSEHOLDS = "households"
# Who the people are, and which addresses they have.
PEOPLE = "people"
# Which vehicles there are, and whether they are in the register.
FLEETS = "fleets"
# Marked by any commit that does more to a vehicle than add bookings, and so may free its time.
FREE_TIME = "free time"
# The invoices, and whose they are.
ACCOUNTS = "accounts"

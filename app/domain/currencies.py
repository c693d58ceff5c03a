"""Converting between a currency's minor unit and amounts as people write them."""

from decimal import Decimal

# ISO 4217's decimals, where they are not two.
_CURRENCIES_BY_DECIMALS = {
    0: "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF",
    3: "BHD IQD JOD KWD LYD OMR TND",
    4: "CLF UYW",
}


def decimals_of(currency: str) -> int:
    """Return how many decimals a currency's amounts have."""
    return next((n for n, codes in _CURRENCIES_BY_DECIMALS.items() if currency in codes.split()), 2)


def major(amount_minor: int, currency: str) -> Decimal:
    """Return an amount in whole units, such as 12.50 for 1,250 cents."""
    return Decimal(amount_minor).scaleb(-decimals_of(currency))

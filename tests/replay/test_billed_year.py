"""Two months of the replayed year of bills."""

from benchmarks.billed_year import replay


def test_invoices_statements_and_the_journal_agree_and_stay():
    faults, seen = replay(months=2, seed=1)
    assert faults == []
    assert all(seen[each] for each in ("refunds", "leavers", "stand-ins", "tariffs", "payments"))

"""Lower bounds, which prove that a fleet cannot be smaller.

Two trips clash if one vehicle cannot serve both. `clique` finds many trips that all clash with one
another, and so need a vehicle each. Where that is not enough, `partition` tries every way to divide
a few hard trips among the vehicles. Both ask `one_vehicle` what fits, under rules that are looser
than the real ones, so whatever they rule out is truly impossible. `covering` reaches further under
the same rules, by giving the trips weights. `prover` is the way in.
"""

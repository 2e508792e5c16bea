% Equations compute: the total of a list of prices, in exact arithmetic.
tff(prices, type, prices: $tType).
tff(none, type, none: prices).
tff(and, type, and: ($rat * prices) > prices).
tff(total, type, total: prices > $rat).

tff(total_of_none, axiom, total(none) = 0/1).
tff(total_of_more, axiom, ! [P: $rat, Ps: prices] : total(and(P, Ps)) = $sum(P, total(Ps))).

tff(under_one, conjecture, $less(total(and(1/3, and(1/2, and(1/7, none)))), 1/1)).

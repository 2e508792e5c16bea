% Wang's prover for propositional logic, with operators of its own.
:- op(850, xfy, implies).
:- op(800, xfy, or).
:- op(750, xfy, and).
:- op(700, fy, no).

result(Count) :- repeated(25000, \+ ( theorem(_), fail )), aggregate_all(count, theorem(_), Count).

theorem(F) :- claim(F), proves([], [], [F], []).

claim((p implies q) and (q implies r) and (r implies s) implies (p implies s)).
claim(((p implies q) implies p) implies p).
claim((p or q) and (no p or q) and (p or no q) implies no (no p or no q)).
claim((p or q and r) implies (p or q) and (p or r)).
claim((p and q implies r) implies (p implies r) or (q implies r)).
claim((p implies q) implies (q implies p)).

proves([F|Left], Given, Right, Wanted) :- !, left(F, Left, Given, Right, Wanted).
proves([], Given, [F|Right], Wanted) :- right(F, Given, Right, Wanted).

left(no F, L, G, R, W) :- !, proves(L, G, [F|R], W).
left(A and B, L, G, R, W) :- !, proves([A, B|L], G, R, W).
left(A or B, L, G, R, W) :- !, proves([A|L], G, R, W), proves([B|L], G, R, W).
left(A implies B, L, G, R, W) :- !, proves(L, G, [A|R], W), proves([B|L], G, R, W).
left(Atom, L, G, R, W) :- ( has(W, Atom) -> true ; proves(L, [Atom|G], R, W) ).

right(no F, G, R, W) :- !, proves([F], G, R, W).
right(A or B, G, R, W) :- !, proves([], G, [A, B|R], W).
right(A and B, G, R, W) :- !, proves([], G, [A|R], W), proves([], G, [B|R], W).
right(A implies B, G, R, W) :- !, proves([A], G, [B|R], W).
right(Atom, G, R, W) :- ( has(G, Atom) -> true ; proves([], G, R, [Atom|W]) ).

has([X|Xs], Y) :- ( X == Y -> true ; has(Xs, Y) ).

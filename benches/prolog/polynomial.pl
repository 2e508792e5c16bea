% The tenth power of 1 + x + y + z, as a polynomial in x whose coefficients are polynomials.
:- op(700, xfx, precedes).

result(Sum) :- repeated(150, raised(_)), raised(Power), at_one(Power, Sum).

raised(Power) :- power(10, p(x, [0-p(y, [0-p(z, [0-1, 1-1]), 1-1]), 1-1]), Power).

x precedes y.
y precedes z.
x precedes z.

power(0, _, 1) :- !.
power(N, P, Power) :- Half is N >> 1, N is Half << 1, !, power(Half, P, Root), times(Root, Root, Power).
power(N, P, Power) :- M is N - 1, power(M, P, Lower), times(P, Lower, Power).

add(p(V, As), p(V, Bs), p(V, Cs)) :- !, add_terms(As, Bs, Cs).
add(p(V, As), p(W, Bs), p(V, Cs)) :- V precedes W, !, add_terms(As, [0-p(W, Bs)], Cs).
add(A, p(V, Bs), p(V, Cs)) :- !, add_terms([0-A], Bs, Cs).
add(p(V, As), B, p(V, Cs)) :- !, add_terms(As, [0-B], Cs).
add(A, B, C) :- C is A + B.

add_terms([], Bs, Bs) :- !.
add_terms(As, [], As) :- !.
add_terms([E-A|As], [E-B|Bs], [E-C|Cs]) :- !, add(A, B, C), add_terms(As, Bs, Cs).
add_terms([E-A|As], [F-B|Bs], [E-A|Cs]) :- E < F, !, add_terms(As, [F-B|Bs], Cs).
add_terms(As, [B|Bs], [B|Cs]) :- add_terms(As, Bs, Cs).

times(p(V, As), p(V, Bs), p(V, Cs)) :- !, times_terms(As, Bs, Cs).
times(p(V, As), p(W, Bs), p(V, Cs)) :- V precedes W, !, scaled(As, 0-p(W, Bs), Cs).
times(A, p(V, Bs), p(V, Cs)) :- !, scaled(Bs, 0-A, Cs).
times(p(V, As), B, p(V, Cs)) :- !, scaled(As, 0-B, Cs).
times(A, B, C) :- C is A * B.

times_terms([], _, []).
times_terms([A|As], Bs, Cs) :- scaled(Bs, A, First), times_terms(As, Bs, Others), add_terms(First, Others, Cs).

scaled([], _, []).
scaled([E-A|As], F-B, [G-C|Cs]) :- G is E + F, times(A, B, C), scaled(As, F-B, Cs).

at_one(p(_, Terms), Sum) :- !, pairs_values(Terms, Parts), maplist(at_one, Parts, Values), sum_list(Values, Sum).
at_one(Number, Number).

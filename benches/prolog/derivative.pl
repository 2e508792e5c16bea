% Symbolic differentiation.
result(Size) :- repeated(100000, derivatives(_)), derivatives(All), size(All, Size).

derivatives([A, B, C]) :-
    slope((x + 2) * ((x ^ 3 - 5) * (x ^ 2 + 7)), x, A),
    slope(log(log(exp(log(log(log(x)))))), x, B),
    slope(((((((x / x) / x) * x) / x) * x) / x) / x, x, C).

slope(F + G, X, DF + DG) :- !, slope(F, X, DF), slope(G, X, DG).
slope(F - G, X, DF - DG) :- !, slope(F, X, DF), slope(G, X, DG).
slope(F * G, X, F * DG + G * DF) :- !, slope(F, X, DF), slope(G, X, DG).
slope(F / G, X, (G * DF - F * DG) / G ^ 2) :- !, slope(F, X, DF), slope(G, X, DG).
slope(F ^ N, X, N * F ^ M * DF) :- !, integer(N), M is N - 1, slope(F, X, DF).
slope(exp(F), X, DF * exp(F)) :- !, slope(F, X, DF).
slope(log(F), X, DF / F) :- !, slope(F, X, DF).
slope(X, X, 1) :- !.
slope(_, _, 0).

size(Term, Size) :- Term =.. [_|Parts], foldl(add_size, Parts, 1, Size).
add_size(Part, Before, After) :- size(Part, Size), After is Before + Size.

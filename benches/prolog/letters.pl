% CROSS + ROADS = DANGER, by trying digits from facts.
result(Danger) :- repeated(60, sum(_)), sum(Danger).

sum(Danger) :-
    digit(S), digit(R), S =\= R, column(0, S, S, R, C1),
    digit(D), D =\= S, D =\= R, digit(E), E =\= S, E =\= R, E =\= D,
    digit(O), O =\= S, O =\= R, O =\= D, O =\= E, digit(A), A =\= S, A =\= R, A =\= D, A =\= E, A =\= O,
    digit(G), G =\= S, G =\= R, G =\= D, G =\= E, G =\= O, G =\= A,
    column(C1, S, D, E, C2), column(C2, O, A, G, C3),
    digit(N), \+ memberchk(N, [S, R, D, E, O, A, G]), column(C3, R, O, N, C4),
    digit(C), \+ memberchk(C, [S, R, D, E, O, A, G, N]), column(C4, C, R, A, D), D > 0,
    Danger is ((((D * 10 + A) * 10 + N) * 10 + G) * 10 + E) * 10 + R.

column(In, A, B, Digit, Out) :- Sum is In + A + B, ( Sum < 10 -> Digit = Sum, Out = 0 ; Digit is Sum - 10, Out = 1 ).

digit(0). digit(1). digit(2). digit(3). digit(4). digit(5). digit(6). digit(7). digit(8). digit(9).

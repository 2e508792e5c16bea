% The points of a grid that stay in the Mandelbrot set.
result(Count) :- aggregate_all(count, ( between(0, 299, I), between(0, 199, J), inside(I, J) ), Count).

inside(I, J) :- X is I / 100.0 - 2.0, Y is J / 100.0 - 1.0, stays(100, 0.0, 0.0, X, Y).

stays(0, _, _, _, _) :- !.
stays(N, A, B, X, Y) :-
    A * A + B * B =< 4.0,
    C is A * A - B * B + X, D is 2.0 * A * B + Y, M is N - 1,
    stays(M, C, D, X, Y).

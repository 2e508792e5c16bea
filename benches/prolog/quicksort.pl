% Quicksort with a difference list, on numbers from a congruential generator.
result(Least) :- numbers(60, 7, List), repeated(20000, sorted(List, _, [])), sorted(List, [Least|_], []).

numbers(0, _, []) :- !.
numbers(Count, Seed, [X|Xs]) :- X is (Seed * 421 + 17) mod 997, Fewer is Count - 1, numbers(Fewer, X, Xs).

sorted([Pivot|Xs], Sorted, Rest) :-
    split(Xs, Pivot, Low, High),
    sorted(High, Upper, Rest),
    sorted(Low, Sorted, [Pivot|Upper]).
sorted([], Rest, Rest).

split([X|Xs], Pivot, [X|Low], High) :- X =< Pivot, !, split(Xs, Pivot, Low, High).
split([X|Xs], Pivot, Low, [X|High]) :- split(Xs, Pivot, Low, High).
split([], _, [], []).

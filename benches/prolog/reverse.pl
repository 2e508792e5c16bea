% Naive reversal of a list of thirty.
result(Last) :- numlist(1, 30, List), repeated(60000, reversed(List, _)), reversed(List, [Last|_]).

reversed([], []).
reversed([X|Xs], Reversed) :- reversed(Xs, Rest), joined(Rest, [X], Reversed).

joined([], List, List).
joined([X|Xs], Ys, [X|Zs]) :- joined(Xs, Ys, Zs).

% A puzzle of five gardens in a row, solved by unifying partial structures.
result(Count) :- repeated(100, gardens(_)), aggregate_all(count, gardens(_), Count).

gardens(Row) :-
    Row = [g(_, _, _, _, _), g(_, _, _, _, _), g(_, _, _, _, _), g(_, _, _, _, _), g(_, _, _, _, _)],
    among(g(ash, ada, _, _, _), Row),
    among(g(_, bo, hen, _, _), Row),
    among(g(elm, _, _, leek, _), Row),
    among(g(_, cy, _, kale, _), Row),
    before(g(fir, _, _, _, _), g(elm, _, _, _, _), Row),
    among(g(_, _, bee, _, hoe), Row),
    among(g(oak, _, _, _, rake), Row),
    beside(g(_, _, _, _, fork), g(_, _, goat, _, _), Row),
    beside(g(_, _, _, _, rake), g(_, _, duck, _, _), Row),
    among(g(_, _, _, pea, saw), Row),
    Row = [g(_, di, _, _, _), _, g(_, _, _, bean, _), _, _],
    among(g(_, ed, _, _, axe), Row),
    beside(g(_, di, _, _, _), g(yew, _, _, _, _), Row),
    among(g(_, _, cat, _, _), Row),
    among(g(_, _, _, beet, _), Row).

among(X, [X|_]).
among(X, [_|Xs]) :- among(X, Xs).

before(A, B, [A, B|_]).
before(A, B, [_|Rest]) :- before(A, B, Rest).

beside(A, B, [A, B|_]).
beside(A, B, [B, A|_]).
beside(A, B, [_|Rest]) :- beside(A, B, Rest).

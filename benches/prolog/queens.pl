% All placements of eleven queens.
result(Count) :- numlist(1, 11, Rows), aggregate_all(count, place(Rows, [], _), Count).

place([], Queens, Queens).
place(Free, Placed, Queens) :- pick(Free, Others, Row), unattacked(Placed, Row, 1), place(Others, [Row|Placed], Queens).

pick([X|Xs], Xs, X).
pick([Y|Ys], [Y|Zs], X) :- pick(Ys, Zs, X).

unattacked([], _, _) :- !.
unattacked([Other|Others], Row, Distance) :-
    Row =\= Other + Distance,
    Row =\= Other - Distance,
    Further is Distance + 1,
    unattacked(Others, Row, Further).

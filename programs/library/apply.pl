% Prolog's library, part 5: library(apply), and the other predicates that call a closure for each member.

maplist(_, []).
maplist(Closure, [A|As]) :- call(Closure, A), maplist(Closure, As).

maplist(_, [], []).
maplist(Closure, [A|As], [B|Bs]) :- call(Closure, A, B), maplist(Closure, As, Bs).

maplist(_, [], [], []).
maplist(Closure, [A|As], [B|Bs], [C|Cs]) :- call(Closure, A, B, C), maplist(Closure, As, Bs, Cs).

maplist(_, [], [], [], []).
maplist(Closure, [A|As], [B|Bs], [C|Cs], [D|Ds]) :- call(Closure, A, B, C, D), maplist(Closure, As, Bs, Cs, Ds).

foldl(_, [], Result, Result).
foldl(Closure, [A|As], Before, Result) :- call(Closure, A, Before, After), foldl(Closure, As, After, Result).

foldl(_, [], [], Result, Result).
foldl(Closure, [A|As], [B|Bs], Before, Result) :-
    call(Closure, A, B, Before, After),
    foldl(Closure, As, Bs, After, Result).

foldl(_, [], [], [], Result, Result).
foldl(Closure, [A|As], [B|Bs], [C|Cs], Before, Result) :-
    call(Closure, A, B, C, Before, After),
    foldl(Closure, As, Bs, Cs, After, Result).

scanl(_, [], Start, [Start]).
scanl(Closure, [A|As], Before, [Before|Later]) :- call(Closure, A, Before, After), scanl(Closure, As, After, Later).

include(_, [], []).
include(Test, [X|Xs], Kept) :- ( call(Test, X) -> Kept = [X|Rest] ; Kept = Rest ), include(Test, Xs, Rest).

exclude(_, [], []).
exclude(Test, [X|Xs], Kept) :- ( call(Test, X) -> Kept = Rest ; Kept = [X|Rest] ), exclude(Test, Xs, Rest).

convlist(_, [], []).
convlist(Closure, [X|Xs], Kept) :- ( call(Closure, X, Y) -> Kept = [Y|Rest] ; Kept = Rest ), convlist(Closure, Xs, Rest).

partition(_, [], [], []).
partition(Test, [X|Xs], Passed, Failed) :-
    ( call(Test, X) -> Passed = [X|Ps], Failed = Fs ; Passed = Ps, Failed = [X|Fs] ),
    partition(Test, Xs, Ps, Fs).

partition(_, [], [], [], []).
partition(Closure, [X|Xs], Less, Equal, Greater) :-
    call(Closure, X, Order),
    (   Order == (<) -> Less = [X|Ls], Equal = Es, Greater = Gs
    ;   Order == (=) -> Less = Ls, Equal = [X|Es], Greater = Gs
    ;   Order == (>) -> Less = Ls, Equal = Es, Greater = [X|Gs]
    ;   '$type_error'("one of <, = and >", Order)
    ),
    partition(Closure, Xs, Ls, Es, Gs).

map_list_to_pairs(Closure, Values, Pairs) :- maplist(Closure, Values, Keys), pairs_keys_values(Pairs, Keys, Values).

max_member(AtMost, Max, [First|Rest]) :- '$greatest'(Rest, AtMost, First, Max).

'$greatest'([], _, Max, Max).
'$greatest'([X|Xs], AtMost, Best, Max) :- ( call(AtMost, X, Best) -> New = Best ; New = X ), '$greatest'(Xs, AtMost, New, Max).

min_member(AtMost, Min, [First|Rest]) :- '$least'(Rest, AtMost, First, Min).

'$least'([], _, Min, Min).
'$least'([X|Xs], AtMost, Best, Min) :- ( call(AtMost, Best, X) -> New = Best ; New = X ), '$least'(Xs, AtMost, New, Min).

% A merge sort. Of two members that compare as =, the first stays.
predsort(Compare, List, Sorted) :- length(List, Length), '$sort_first'(Length, Compare, List, Found, []), !, Sorted = Found.

'$sort_first'(0, _, Rest, [], Rest) :- !.
'$sort_first'(1, _, [X|Rest], [X], Rest) :- !.
'$sort_first'(Count, Compare, List, Sorted, Rest) :-
    Half is Count // 2,
    Others is Count - Half,
    '$sort_first'(Half, Compare, List, Left, Middle),
    '$sort_first'(Others, Compare, Middle, Right, Rest),
    '$merge'(Left, Right, Compare, Sorted).

'$merge'([], Right, _, Right) :- !.
'$merge'(Left, [], _, Left) :- !.
'$merge'([X|Xs], [Y|Ys], Compare, Merged) :-
    call(Compare, Order, X, Y),
    !,
    (   Order == (<) -> Merged = [X|Rest], '$merge'(Xs, [Y|Ys], Compare, Rest)
    ;   Order == (>) -> Merged = [Y|Rest], '$merge'([X|Xs], Ys, Compare, Rest)
    ;   Order == (=), '$merge'([X|Xs], Ys, Compare, Merged)
    ).

% Lambdas, such as [X, Y]>>(Y is 2 * X). Each call gets a copy, but for the variables of Shared in Shared/[X]>>Goal.

'>>'(Parameters, Goal) :- '$lambda'(Parameters, Goal, []).
'>>'(Parameters, Goal, A) :- '$lambda'(Parameters, Goal, [A]).
'>>'(Parameters, Goal, A, B) :- '$lambda'(Parameters, Goal, [A, B]).
'>>'(Parameters, Goal, A, B, C) :- '$lambda'(Parameters, Goal, [A, B, C]).
'>>'(Parameters, Goal, A, B, C, D) :- '$lambda'(Parameters, Goal, [A, B, C, D]).
'>>'(Parameters, Goal, A, B, C, D, E) :- '$lambda'(Parameters, Goal, [A, B, C, D, E]).

'$lambda'(Written, WrittenGoal, Arguments) :-
    copy_term(Written-WrittenGoal, Copy-Goal),
    ( nonvar(Written), Written = Shared/_ -> Copy = Shared/Parameters ; Copy = Parameters ),
    '$list'(Parameters),
    append(Parameters, Others, Arguments),
    ( Others == [] -> call(Goal) ; apply(Goal, Others) ).

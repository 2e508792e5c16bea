% Prolog's library, part 4: library(lists) and library(pairs).
%
% Many look one member ahead, so that the last answer leaves no choice point.

length(List, Length) :-
    '$skip_list'(List, Count, End),
    ( var(Length) -> true ; '$natural'(Length) ),
    (   End == [] -> Length = Count
    ;   nonvar(End) -> '$type_error'("a list", List)
    ;   nonvar(Length) -> Missing is Length - Count, Missing >= 0, '$fresh_list'(Missing, End)
    ;   End \== Length, '$grow'(End, Count, Length)
    ).

'$grow'([], Length, Length).
'$grow'([_|Rest], Count, Length) :- Next is Count + 1, '$grow'(Rest, Next, Length).

proper_length(List, Length) :- '$skip_list'(List, Length, End), End == [].

same_length([], []).
same_length([_|Xs], [_|Ys]) :- same_length(Xs, Ys).

member(X, [First|Rest]) :- '$member'(Rest, First, X).

'$member'(_, X, X).
'$member'([Next|Rest], _, X) :- '$member'(Rest, Next, X).

memberchk(X, [First|Rest]) :- ( X = First -> true ; memberchk(X, Rest) ).

append([], List, List).
append([X|Xs], Ys, [X|Zs]) :- append(Xs, Ys, Zs).

append(Lists, Whole) :- '$list'(Lists), '$append_all'(Lists, Whole).

'$append_all'([], []).
'$append_all'([List|Lists], Whole) :- append(List, Rest, Whole), '$append_all'(Lists, Rest).

'$list'(Term) :-
    '$skip_list'(Term, _, End),
    ( End == [] -> true ; var(End) -> '$instantiation_error' ; '$type_error'("a list", Term) ).

prefix(Start, List) :- append(Start, _, List).

select(X, [X|Rest], Rest).
select(X, [Other|Xs], [Other|Rest]) :- select(X, Xs, Rest).

select(X, [X|Rest], Y, [Y|Rest]).
select(X, [Other|Xs], Y, [Other|Ys]) :- select(X, Xs, Y, Ys).

selectchk(X, List, Rest) :- select(X, List, Found), !, Rest = Found.

selectchk(X, Xs, Y, Ys) :- select(X, Xs, Y, Ys), !.

nextto(X, Y, [X, Y|_]).
nextto(X, Y, [_|Rest]) :- nextto(X, Y, Rest).

delete([], _, []).
delete([X|Xs], Unwanted, Kept) :- ( X \= Unwanted -> Kept = [X|Rest] ; Kept = Rest ), delete(Xs, Unwanted, Rest).

nth0(Position, List, X) :- '$nth'(0, Position, List, X).

nth1(Position, List, X) :- '$nth'(1, Position, List, X).

'$nth'(Base, Position, List, X) :-
    (   var(Position)
    ->  List = [First|Rest], '$positions'(Rest, First, Base, Position, X)
    ;   '$natural'(Position), Skipped is Position - Base, Skipped >= 0, '$at'(Skipped, List, X)
    ).

'$at'(Skipped, [First|Rest], X) :- ( Skipped =:= 0 -> X = First ; Fewer is Skipped - 1, '$at'(Fewer, Rest, X) ).

'$positions'(_, X, Position, Position, X).
'$positions'([Next|Rest], _, Count, Position, X) :- More is Count + 1, '$positions'(Rest, Next, More, Position, X).

nth0(Position, List, X, Others) :- '$nth'(0, Position, List, X, Others).

nth1(Position, List, X, Others) :- '$nth'(1, Position, List, X, Others).

'$nth'(Base, Position, List, X, Others) :-
    ( var(Position) -> true ; '$natural'(Position), Position >= Base ),
    '$without_nth'(Base, Position, List, X, Others).

'$without_nth'(Count, Position, List, X, Others) :- Count == Position, !, List = [X|Others].
'$without_nth'(Position, Position, [X|Others], X, Others).
'$without_nth'(Count, Position, [Other|List], X, [Other|Others]) :-
    Next is Count + 1,
    '$without_nth'(Next, Position, List, X, Others).

last([First|Rest], Last) :- '$last'(Rest, First, Last).

'$last'([], Last, Last).
'$last'([Next|Rest], _, Last) :- '$last'(Rest, Next, Last).

reverse(List, Reversed) :- '$reverse'(List, Reversed, [], Reversed).

% The second argument only measures the result, so that the search ends if that alone is given.
'$reverse'([], [], Reversed, Reversed).
'$reverse'([X|Xs], [_|Room], Done, Reversed) :- '$reverse'(Xs, Room, [X|Done], Reversed).

permutation(Xs, Ys) :- same_length(Xs, Ys), '$permutation'(Xs, Ys).

'$permutation'([], []).
'$permutation'([X|Xs], [Y|Ys]) :- select(Y, [X|Xs], Rest), '$permutation'(Rest, Ys).

flatten(Nested, Flat) :- '$flatten'(Nested, Found, []), Flat = Found.

'$flatten'(Term, Flat, Rest) :-
    (   var(Term) -> Flat = [Term|Rest]
    ;   Term = [] -> Flat = Rest
    ;   Term = [First|Others] -> '$flatten'(First, Flat, Middle), '$flatten'(Others, Middle, Rest)
    ;   Flat = [Term|Rest]
    ).

clumped([], []).
clumped([X|Xs], [X-Count|Pairs]) :- '$run'(Xs, X, 1, Count, Rest), clumped(Rest, Pairs).

'$run'([Y|Ys], X, Before, Count, Rest) :- Y == X, !, More is Before + 1, '$run'(Ys, X, More, Count, Rest).
'$run'(Rest, _, Count, Count, Rest).

% Numbers.

sum_list(Numbers, Sum) :- '$sum'(Numbers, 0, Sum).

sumlist(Numbers, Sum) :- '$sum'(Numbers, 0, Sum).

'$sum'([], Sum, Sum).
'$sum'([X|Xs], Before, Sum) :- After is Before + X, '$sum'(Xs, After, Sum).

max_list([First|Rest], Max) :- '$max'(Rest, First, Max).

'$max'([], Max, Max).
'$max'([X|Xs], Before, Max) :- After is max(Before, X), '$max'(Xs, After, Max).

min_list([First|Rest], Min) :- '$min'(Rest, First, Min).

'$min'([], Min, Min).
'$min'([X|Xs], Before, Min) :- After is min(Before, X), '$min'(Xs, After, Min).

numlist(Low, High, Numbers) :- '$integer'(Low), '$integer'(High), Low =< High, '$numlist'(Low, High, Numbers).

'$numlist'(Low, High, [Low|Rest]) :- ( Low =:= High -> Rest = [] ; Next is Low + 1, '$numlist'(Next, High, Rest) ).

max_member(Max, List) :- sort(0, @>=, List, [Max|_]).

min_member(Min, List) :- msort(List, [Min|_]).

% Lists as sets.

is_set(List) :- proper_length(List, Length), sort(List, Set), length(Set, Length).

list_to_set(List, Set) :-
    '$list'(List),
    '$numbered'(List, 0, Numbered),
    sort(1, @<, Numbered, Distinct),
    sort(2, @<, Distinct, InOrder),
    pairs_keys(InOrder, Set).

'$numbered'([], _, []).
'$numbered'([X|Xs], Number, [X-Number|Pairs]) :- Next is Number + 1, '$numbered'(Xs, Next, Pairs).

list_to_ord_set(List, Set) :- sort(List, Set).

subset([], _).
subset([X|Xs], Set) :- memberchk(X, Set), subset(Xs, Set).

subtract([], _, []).
subtract([X|Xs], Set, Kept) :- ( memberchk(X, Set) -> Kept = Rest ; Kept = [X|Rest] ), subtract(Xs, Set, Rest).

intersection([], _, []).
intersection([X|Xs], Set, Both) :- ( memberchk(X, Set) -> Both = [X|Rest] ; Both = Rest ), intersection(Xs, Set, Rest).

union([], Set, Set).
union([X|Xs], Set, All) :- ( memberchk(X, Set) -> All = Rest ; All = [X|Rest] ), union(Xs, Set, Rest).

% Pairs.

pairs_keys_values([], [], []).
pairs_keys_values([Key-Value|Pairs], [Key|Keys], [Value|Values]) :- pairs_keys_values(Pairs, Keys, Values).

pairs_keys(Pairs, Keys) :- pairs_keys_values(Pairs, Keys, _).

pairs_values(Pairs, Values) :- pairs_keys_values(Pairs, _, Values).

group_pairs_by_key([], []).
group_pairs_by_key([Key-Value|Pairs], [Key-[Value|Values]|Groups]) :-
    '$values_of'(Pairs, Key, Values, Rest),
    group_pairs_by_key(Rest, Groups).

'$values_of'([Other-Value|Pairs], Key, Values, Rest) :-
    Other == Key,
    !,
    Values = [Value|More],
    '$values_of'(Pairs, Key, More, Rest).
'$values_of'(Rest, _, [], Rest).

transpose_pairs(Pairs, Transposed) :-
    pairs_keys_values(Pairs, Keys, Values),
    pairs_keys_values(Flipped, Values, Keys),
    keysort(Flipped, Transposed).

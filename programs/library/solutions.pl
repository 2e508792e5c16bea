% Prolog's library, part 2: all solutions of a goal.
%
% Each runs its goal under \+, which tells the machine that it needs every answer of a table before it goes on.

findall(Template, Goal, List) :- findall(Template, Goal, List, []).

findall(Template, Goal, List, Tail) :-
    '$open_bag',
    \+ ( call(Goal), '$add_to_bag'(Template), fail ),
    '$close_bag'(List, Tail).

setof(Template, Goal, Set) :- bagof(Template, Goal, List), sort(List, Set).

% The witness has the goal's free variables: those that are neither in the template nor before a ^.
bagof(Template, Quantified, List) :-
    '$quantifiers'(Quantified, Goal, Existential),
    term_variables(Template-Existential, Bound),
    term_variables(Bound-Goal, All),
    append(Bound, Witness, All),
    (   Witness == []
    ->  findall(Template, Goal, Found), Found \== [], List = Found
    ;   findall(Witness-Template, Goal, Pairs),
        '$align_witnesses'(Pairs, _),
        keysort(Pairs, Sorted),
        group_pairs_by_key(Sorted, Groups),
        member(Witness-List, Groups)
    ).

'$quantifiers'(Quantified, Goal, Variables) :-
    (   nonvar(Quantified), Quantified = Variable^Inner
    ->  Variables = [Variable|More], '$quantifiers'(Inner, Goal, More)
    ;   Goal = Quantified, Variables = []
    ).

% Gives all witnesses the same variables, in order, so that those which are variants become identical.
'$align_witnesses'([], _).
'$align_witnesses'([Witness-_|Pairs], Shared) :-
    ( ground(Witness) -> true ; term_variables(Witness, Variables), append(Variables, _, Shared) ),
    '$align_witnesses'(Pairs, Shared).

aggregate_all(Aggregate, _, _) :- var(Aggregate), !, '$instantiation_error'.
aggregate_all(count, Goal, Count) :- !, '$total'(1, Goal, Count).
aggregate_all(count(_), Goal, Count) :- !, '$total'(1, Goal, Count).
aggregate_all(sum(Number), Goal, Sum) :- !, '$total'(Number, Goal, Sum).
aggregate_all(bag(Template), Goal, List) :- !, findall(Template, Goal, List).
aggregate_all(set(Template), Goal, Set) :- !, findall(Template, Goal, List), sort(List, Set).
aggregate_all(max(Value), Goal, Max) :- !, '$extreme'(>, Value, [], Goal, Max, _).
aggregate_all(min(Value), Goal, Min) :- !, '$extreme'(<, Value, [], Goal, Min, _).
aggregate_all(max(Value, Witness), Goal, Result) :- !, '$extreme'(>, Value, Witness, Goal, Max, Of), Result = max(Max, Of).
aggregate_all(min(Value, Witness), Goal, Result) :- !, '$extreme'(<, Value, Witness, Goal, Min, Of), Result = min(Min, Of).
aggregate_all(Aggregate, _, _) :- '$type_error'("one of count, sum, bag, set, max and min", Aggregate).

'$total'(Number, Goal, Total) :-
    '$open_bag',
    '$add_to_bag'(0),
    \+ ( call(Goal), '$take_from_bag'(Before), After is Before + Number, '$add_to_bag'(After), fail ),
    '$close_bag'([Total], []).

% The first solution whose value no other is beyond. Arithmetic is evaluated; other terms go by the standard order.
'$extreme'(Order, Value, Witness, Goal, Best, BestWitness) :-
    findall(Value-Witness, Goal, Found),
    '$measured'(Found, [First|Others]),
    '$best'(Others, Order, First, Best-BestWitness).

'$measured'([], []).
'$measured'([Value-Witness|Found], [Measure-Witness|Measured]) :-
    ( '$evaluable'(Value) -> Measure is Value ; Measure = Value ),
    '$measured'(Found, Measured).

'$best'([], _, Best, Best).
'$best'([Value-Witness|Others], Order, Best0-Witness0, Best) :-
    (   compare(Order, Value, Best0)
    ->  '$best'(Others, Order, Value-Witness, Best)
    ;   '$best'(Others, Order, Best0-Witness0, Best)
    ).

% Prolog's library, part 1: control, and terms as such.
%
% These files are built into oxhorn. A program's own predicate hides the one here for that program, but the library's
% goals always mean the library's. A name that starts with $ is not visible to programs. Some of those are primitives,
% which are written in Rust under src/builtin/prolog.

once(Goal) :- call(Goal), !.

ignore(Goal) :- ( call(Goal) -> true ; true ).

not(Goal) :- \+ call(Goal).

forall(Condition, Goal) :- \+ ( call(Condition), \+ call(Goal) ).

apply(Closure, Arguments) :- Goal =.. [call, Closure|Arguments], call(Goal).

_ ^ Goal :- call(Goal).

% There is one module. Another name before the colon is most likely a prefix that is not declared.
Module:Goal :-
    (   atom(Module), memberchk(Module, [user, system, lists, apply, pairs, aggregate, yall])
    ->  call(Goal)
    ;   '$error'("no prefix or module is called", Module)
    ).

repeat.
repeat :- repeat.

X \= Y :- \+ X = Y.

X =@= Y :- \+ \+ ( copy_term(X, A), copy_term(Y, B), subsumes_term(A, B), subsumes_term(B, A) ).

X \=@= Y :- \+ X =@= Y.

subsumes_term(General, Specific) :-
    \+ \+ ( term_variables(Specific, Before), General = Specific, term_variables(Before, After), Before == After ).

arg(Position, Term, Argument) :-
    (   nonvar(Position)
    ->  '$arg'(Position, Term, Argument)
    ;   compound(Term)
    ->  functor(Term, _, Arity), '$between'(1, Arity, Position), '$arg'(Position, Term, Argument)
    ;   '$type_error'("a compound term", Term)
    ).

compound_name_arguments(Term, _, Arguments) :- var(Term), Arguments == [], !, '$type_error'("some arguments", []).
compound_name_arguments(Term, Name, Arguments) :- Term =.. [Name|Arguments], compound(Term).

compound_name_arity(Term, Name, Arity) :- functor(Term, Name, Arity), compound(Term).

numbervars(Term, Start, End) :- '$integer'(Start), term_variables(Term, Variables), '$number'(Variables, Start, End).

'$number'([], End, End).
'$number'(['$VAR'(Number)|Variables], Number, End) :- Next is Number + 1, '$number'(Variables, Next, End).

'$integer'(Term) :- ( integer(Term) -> true ; '$type_error'("an integer", Term) ).

'$natural'(Term) :- ( integer(Term), Term >= 0 -> true ; '$type_error'("an integer that is not negative", Term) ).

between(Low, High, Number) :-
    '$integer'(Low),
    ( integer(High) -> true ; High == inf -> true ; High == infinite -> true ; '$integer'(High) ),
    (   nonvar(Number)
    ->  '$integer'(Number), Low =< Number, Number =< High
    ;   Low =< High, '$between'(Low, High, Number)
    ).

% Low is at most High.
'$between'(Low, High, Number) :-
    (   Low =:= High
    ->  Number = Low
    ;   (   Number = Low
        ;   Next is Low + 1, '$between'(Next, High, Number)
        )
    ).

succ(Number, Next) :-
    (   nonvar(Number)
    ->  '$natural'(Number), ( var(Next) -> true ; '$natural'(Next) ), Next is Number + 1
    ;   '$natural'(Next), Next > 0, Number is Next - 1
    ).

plus(X, Y, Sum) :-
    (   var(Sum) -> Sum is X + Y
    ;   var(Y) -> Y is Sum - X
    ;   X is Sum - Y
    ).

% Grammar rules. A body that is given here is interpreted; the reader translates those of rules.

phrase(Body, List) :- phrase(Body, List, []).

phrase(Body, List, Rest) :-
    ( var(List) -> true ; List = [] -> true ; List = [_|_] -> true ; '$type_error'("a list", List) ),
    '$grammar_goal'(Body, List, Rest, Goal),
    call(Goal).

'$grammar_goal'(Body, _, _, _) :- var(Body), !, '$instantiation_error'.
'$grammar_goal'((A, B), S0, S, (GoalA, GoalB)) :- !, '$grammar_part'(A, S0, S1, GoalA), '$grammar_part'(B, S1, S, GoalB).
'$grammar_goal'((A -> B), S0, S, (GoalA -> GoalB)) :- !, '$grammar_part'(A, S0, S1, GoalA), '$grammar_part'(B, S1, S, GoalB).
'$grammar_goal'((A ; B), S0, S, (GoalA ; GoalB)) :- !, '$grammar_part'(A, S0, S, GoalA), '$grammar_part'(B, S0, S, GoalB).
'$grammar_goal'((A | B), S0, S, Goal) :- !, '$grammar_goal'((A ; B), S0, S, Goal).
'$grammar_goal'(\+ A, S0, S, (\+ Goal, S0 = S)) :- !, '$grammar_part'(A, S0, _, Goal).
'$grammar_goal'({Goal}, S0, S, (Goal, S0 = S)) :- !.
'$grammar_goal'(!, S0, S, (!, S0 = S)) :- !.
'$grammar_goal'(Text, S0, S, Goal) :- string(Text), !, string_codes(Text, Codes), '$grammar_goal'(Codes, S0, S, Goal).
'$grammar_goal'(List, S0, S, S0 = Whole) :- is_list(List), !, append(List, S, Whole).
'$grammar_goal'(Nonterminal, S0, S, call(Nonterminal, S0, S)).

% A part that is still a variable may have a value by the time it is reached.
'$grammar_part'(Body, S0, S, Goal) :- ( var(Body) -> Goal = phrase(Body, S0, S) ; '$grammar_goal'(Body, S0, S, Goal) ).

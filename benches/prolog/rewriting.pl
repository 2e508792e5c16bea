% Rewrites a formula to conditionals through functor/3 and arg/3, and checks that it is a tautology.
result(Verdict) :- repeated(1, proved), ( proved -> Verdict = 1 ; Verdict = 0 ).

proved :-
    Formula = implies(and(implies(A, B), and(implies(B, C), and(implies(C, D), implies(D, E)))), implies(A, E)),
    A = p(plus(plus(a, b), plus(c, zero))), B = p(times(times(a, b), plus(c, d))), C = p(times(plus(a, b), plus(a, c))),
    D = or(q(times(a, plus(b, one))), not(r)), E = p(plus(times(zero, d), a)),
    rewrite(Formula, Normal),
    valid(Normal, [], []).

rewrite(Term, Term) :- atomic(Term), !.
rewrite(Term, Normal) :-
    functor(Term, Name, Arity), functor(Inner, Name, Arity),
    rewrite_arguments(Arity, Term, Inner),
    ( law(Inner, Next) -> rewrite(Next, Normal) ; Normal = Inner ), !.

rewrite_arguments(0, _, _) :- !.
rewrite_arguments(N, Term, Inner) :-
    arg(N, Term, Old), arg(N, Inner, New), rewrite(Old, New),
    M is N - 1, rewrite_arguments(M, Term, Inner).

law(and(P, Q), if(P, if(Q, t, f), f)).
law(or(P, Q), if(P, t, if(Q, t, f))).
law(not(P), if(P, f, t)).
law(implies(P, Q), if(P, if(Q, t, f), t)).
law(if(if(A, B, C), D, E), if(A, if(B, D, E), if(C, D, E))).
law(plus(plus(X, Y), Z), plus(X, plus(Y, Z))).
law(plus(X, zero), X).
law(times(X, plus(Y, Z)), plus(times(X, Y), times(X, Z))).
law(times(times(X, Y), Z), times(X, times(Y, Z))).
law(times(zero, _), zero).
law(times(X, one), X).

valid(t, _, _) :- !.
valid(if(If, Then, Else), True, False) :-
    !,
    (   among(If, [t|True]) -> valid(Then, True, False)
    ;   among(If, [f|False]) -> valid(Else, True, False)
    ;   valid(Then, [If|True], False), valid(Else, True, [If|False])
    ).
valid(Atom, True, _) :- among(Atom, True).

among(X, [X|_]) :- !.
among(X, [_|Xs]) :- among(X, Xs).

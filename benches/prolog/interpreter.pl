% An interpreter for Prolog, whose clauses are facts, running a sieve.
result(Last) :- repeated(800, solve(primes(150, _))), solve(primes(150, Primes)), last(Primes, Last).

solve(true) :- !.
solve((A, B)) :- !, solve(A), solve(B).
solve(Goal) :- primitive(Goal), !, call(Goal).
solve(Goal) :- rule(Goal, Body), solve(Body).

primitive(_ is _).
primitive(_ =< _).
primitive(_ > _).
primitive(_ =:= _).
primitive(_ =\= _).

rule(primes(Limit, Primes), (range(2, Limit, Numbers), sieve(Numbers, Primes))).
rule(range(Low, High, [Low|Rest]), (Low =< High, Next is Low + 1, range(Next, High, Rest))).
rule(range(Low, High, []), Low > High).
rule(sieve([], []), true).
rule(sieve([P|Numbers], [P|Primes]), (strike(Numbers, P, Left), sieve(Left, Primes))).
rule(strike([], _, []), true).
rule(strike([N|Ns], P, [N|Left]), (N mod P =\= 0, strike(Ns, P, Left))).
rule(strike([N|Ns], P, Left), (N mod P =:= 0, strike(Ns, P, Left))).

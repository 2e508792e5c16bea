% An ambiguous grammar of English with agreement, and a dictionary of facts.
result(Count) :- repeated(2000, \+ ( parse(_), fail )), aggregate_all(count, parse(_), Count).

parse(Tree) :-
    sentence(Tree, [which, old, rivers, that, flow, into, a, lake, in, the, north, cross, the, border, of, a, small,
        country, with, many, towns, near, the, sea], []).

sentence(s(Subject, Verb)) --> noun_phrase(Subject, Number), verb_phrase(Verb, Number).

noun_phrase(np(D, As, N, Ms), Number) -->
    word(D, determiner(Number)), adjectives(As), word(N, noun(Number)), modifiers(Ms, Number).
noun_phrase(name(N), singular) --> word(N, name).

adjectives([A|As]) --> word(A, adjective), adjectives(As).
adjectives([]) --> [].

modifiers([M|Ms], Number) --> modifier(M, Number), modifiers(Ms, Number).
modifiers([], _) --> [].

modifier(P, _) --> place(P).
modifier(that(V), Number) --> [that], verb_phrase(V, Number).

place(pp(P, Object)) --> word(P, preposition), noun_phrase(Object, _).

places([P|Ps]) --> place(P), places(Ps).
places([]) --> [].

verb_phrase(vp(V, Object, Ps), Number) --> word(V, verb(transitive, Number)), noun_phrase(Object, _), places(Ps).
verb_phrase(vp(V, Ps), Number) --> word(V, verb(intransitive, Number)), places(Ps).

word(Word, Kind) --> [Word], { entry(Word, Kind) }.

entry(the, determiner(_)).          entry(a, determiner(singular)).     entry(many, determiner(plural)).
entry(which, determiner(_)).        entry(old, adjective).              entry(small, adjective).
entry(north, adjective).            entry(north, noun(singular)).       entry(rivers, noun(plural)).
entry(lake, noun(singular)).        entry(border, noun(singular)).      entry(country, noun(singular)).
entry(towns, noun(plural)).         entry(sea, noun(singular)).         entry(cross, noun(singular)).
entry(flow, noun(singular)).        entry(danube, name).                entry(into, preposition).
entry(in, preposition).             entry(of, preposition).             entry(with, preposition).
entry(near, preposition).           entry(flow, verb(intransitive, plural)).
entry(cross, verb(transitive, plural)).                                 entry(border, verb(transitive, plural)).

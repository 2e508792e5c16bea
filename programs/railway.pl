% Journeys over the timetable in railway.ttl:
%
%   oxhorn run programs/railway.ttl programs/railway.pl
%   oxhorn query programs/railway.ttl programs/railway.pl -e 'SELECT * { ?station a :Interchange }'

:- rdf_register_prefix(rail, 'http://example.org/railway/').

% An RDF list is a Prolog list, so append/3 finds two calls of one train in their order.
ride(ride(Train, From, Leaves, To, Arrives)) :-
    rdf(Train, rail:calls, Calls),
    append(_, [[From, Leaves]|Later], Calls),
    member([To, Arrives], Later).

% journey(+From, +To, +Ready, -Rides, -Arrives). Time only goes forward, so the search ends.
journey(From, To, Ready, [Ride|Rides], Arrives) :-
    Ride = ride(_, From, Leaves, Via, There),
    ride(Ride),
    Leaves >= Ready,
    (   Via == To
    ->  Rides = [], Arrives = There
    ;   Changed is There + 3,
        journey(Via, To, Changed, Rides, Arrives)
    ).

earliest(From, To, Ready, Rides) :-
    aggregate_all(min(Arrives, Found), journey(From, To, Ready, Found, Arrives), min(_, Rides)).

% A grammar turns the rides into words.
directions([Ride]) --> !, instruction(Ride).
directions([Ride|Rides]) --> instruction(Ride), ", then ", directions(Rides).

instruction(ride(_, From, Leaves, To, _)) --> "the ", clock(Leaves), " from ", label(From), " to ", label(To).

clock(Minutes) --> { Hour is 6 + Minutes // 60, Tens is Minutes mod 60 // 10, Ones is Minutes mod 10 },
    text(Hour), ":", text(Tens), text(Ones).

label(Station) --> { rdf(Station, rdfs:label, Label) }, text(Label).

text(Value, Codes, Rest) :- atom_codes(Value, Own), append(Own, Rest, Codes).

advice(From, To, Ready, Advice) :-
    earliest(From, To, Ready, Rides),
    phrase(directions(Rides), Codes),
    string_codes(Advice, Codes).

% Without the times the network has cycles, so this one needs a table.
:- table connected/2.
connected(From, To) :- ride(ride(_, From, _, To, _)).
connected(From, To) :- connected(From, Via), ride(ride(_, Via, _, To, _)).

% These conclude triples, which SPARQL and the rules of other languages see.
rdf(Station, rdf:type, rail:Interchange) :-
    rdf(Station, rdf:type, rail:Station),
    aggregate_all(set(Train), ride(ride(Train, Station, _, _, _)), [_, _, _|_]).
rdf(Station, rdf:type, rail:Disused) :-
    rdf(Station, rdf:type, rail:Station),
    \+ connected(_, Station).

?- advice(rail:harbour, rail:summit, 0, Advice).
?- advice(rail:harbour, rail:summit, 10, Advice).
?- rdf(Station, rdf:type, rail:Disused).

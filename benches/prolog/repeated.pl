% Loaded beside each of the other programs: runs a goal so many times, and undoes it each time.
repeated(Count, Goal) :- \+ ( between(1, Count, _), \+ Goal ).

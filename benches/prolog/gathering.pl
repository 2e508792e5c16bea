% findall/3, setof/3, sorting and the conversion of atoms.
result(Count) :- repeated(30, anagrams(_)), anagrams(Groups), length(Groups, Count).

anagrams(Groups) :-
    findall(Key-Word, ( between(1, 3000, N), word(N, Word), atom_codes(Word, Codes), msort(Codes, Key) ), Pairs),
    findall(Words, setof(Word, member(_Key-Word, Pairs), Words), Groups).

word(N, Word) :- M is N * 7919 mod 10007, number_codes(M, Digits), maplist(letter, Digits, Letters), atom_codes(Word, Letters).

letter(Digit, Letter) :- Letter is Digit - 0'0 + 0'a.

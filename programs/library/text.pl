% Prolog's library, part 3: the predicates on text that may have several answers. A Form is `atom` or `string`.

atom_concat(Left, Right, Whole) :- '$concat'(atom, Left, Right, Whole).

string_concat(Left, Right, Whole) :- '$concat'(string, Left, Right, Whole).

'$concat'(Form, Left, Right, Whole) :-
    (   nonvar(Left), nonvar(Right)
    ->  '$join'([Left, Right], '', Form, Whole)
    ;   nonvar(Right)
    ->  '$sub_text'(Form, Whole, Length, _, 0, Right), '$sub_text'(Form, Whole, 0, Length, _, Left)
    ;   '$sub_text'(Form, Whole, 0, Length, _, Left), '$sub_text'(Form, Whole, Length, _, 0, Right)
    ).

atomic_list_concat(Parts, Whole) :- '$join'(Parts, '', atom, Whole).

atomic_list_concat(Parts, Separator, Whole) :-
    ( ground(Parts) -> '$join'(Parts, Separator, atom, Whole) ; '$split'(Whole, Separator, Parts) ).

concat_atom(Parts, Whole) :- atomic_list_concat(Parts, Whole).

concat_atom(Parts, Separator, Whole) :- atomic_list_concat(Parts, Separator, Whole).

sub_atom(Text, Before, Length, After, Part) :- '$sub_text'(atom, Text, Before, Length, After, Part).

sub_string(Text, Before, Length, After, Part) :- '$sub_text'(string, Text, Before, Length, After, Part).

'$sub_text'(Form, Text, Before, Length, After, Part) :-
    atom_length(Text, Total),
    ( nonvar(Part) -> atom_length(Part, Length) ; true ),
    (   nonvar(Before) -> true
    ;   nonvar(Length), nonvar(After) -> Before is Total - Length - After
    ;   nonvar(Part) -> '$occurrences'(Text, Part, Starts), member(Before, Starts)
    ;   between(0, Total, Before)
    ),
    Before >= 0,
    Room is Total - Before,
    (   nonvar(Length) -> true
    ;   nonvar(After) -> Length is Room - After
    ;   between(0, Room, Length)
    ),
    Length >= 0,
    After is Room - Length,
    After >= 0,
    '$substring'(Text, Before, Length, Form, Part).

string_code(Position, Text, Code) :-
    Before is Position - 1,
    sub_atom(Text, Before, 1, _, Character),
    char_code(Character, Code).

char_type(Character, Type) :- '$character_type'(character, Character, Type).

code_type(Code, Type) :- '$character_type'(code, Code, Type).

% Without a character, this goes through the first 256.
'$character_type'(Form, Given, Type) :-
    (   var(Given) -> between(0, 255, Code), '$in_form'(Form, Code, Given)
    ;   integer(Given) -> Code = Given
    ;   char_code(Given, Code)
    ),
    (   compound(Type) -> '$related_character'(Type, Form, Code)
    ;   '$character_class'(Code, Type)
    ).

'$in_form'(code, Code, Code).
'$in_form'(character, Code, Character) :- char_code(Character, Code).

'$related_character'(digit(Weight), _, Code) :- !, '$character_class'(Code, digit), Weight is Code - 0'0.
'$related_character'(xdigit(Weight), _, Code) :-
    !,
    '$in_case'(downcase_atom, character, Code, Digit),
    sub_atom('0123456789abcdef', Weight, 1, _, Digit).
'$related_character'(upper(Lower), Form, Code) :- !, '$character_class'(Code, upper), '$in_case'(downcase_atom, Form, Code, Lower).
'$related_character'(lower(Upper), Form, Code) :- !, '$character_class'(Code, lower), '$in_case'(upcase_atom, Form, Code, Upper).
'$related_character'(to_lower(Lower), Form, Code) :- !, '$in_case'(downcase_atom, Form, Code, Lower).
'$related_character'(to_upper(Upper), Form, Code) :- !, '$in_case'(upcase_atom, Form, Code, Upper).
'$related_character'(Type, _, _) :- '$type_error'("a class of characters", Type).

'$in_case'(Case, Form, Code, Changed) :-
    char_code(Character, Code),
    ( Case == upcase_atom -> upcase_atom(Character, Atom) ; downcase_atom(Character, Atom) ),
    ( atom_codes(Atom, [New]) -> true ; New = Code ),
    '$in_form'(Form, New, Changed).

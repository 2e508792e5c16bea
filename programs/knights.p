% Knights tell the truth and knaves lie. Ada says that she and Ben are both knaves. Who is a knight?
fof(kinds, axiom, ! [P] : (knight(P) <~> knave(P))).
fof(ada_says, axiom, knight(ada) <=> (knave(ada) & knave(ben))).
fof(who, question, ? [P] : knight(P)).

% TPTP: two kilograms is the most that counts as light.
fof(light, axiom, ! [Product, Grams] : ((weight(Product, Grams) & $lesseq(Grams, 2000)) => light(Product))).
fof(heavy, axiom, ! [Product, Grams] : ((weight(Product, Grams) & $greater(Grams, 2000)) => heavy(Product))).

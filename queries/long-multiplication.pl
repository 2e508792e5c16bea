% For programs/list-numbers.ttl: 123456789 × 987654321, and back by division.
list_multiply([1, 2, 3, 4, 5, 6, 7, 8, 9], [9, 8, 7, 6, 5, 4, 3, 2, 1], Product),
list_divide(Product, [9, 8, 7, 6, 5, 4, 3, 2, 1], Quotient, Remainder).

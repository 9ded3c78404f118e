% Association lists as AVL trees: t, or t(Key, Value, Height, Left, Right).

empty_assoc(t).

get_assoc(Key, t(K, V, _, Left, Right), Value) :-
    ( Key == K -> Value = V ; Key @< K -> get_assoc(Key, Left, Value) ; get_assoc(Key, Right, Value) ).

put_assoc(Key, t, Value, t(Key, Value, 1, t, t)).
put_assoc(Key, t(K, V, Height, Left, Right), Value, Tree) :-
    (   Key == K -> Tree = t(K, Value, Height, Left, Right)
    ;   Key @< K -> put_assoc(Key, Left, Value, New), '$balance'(K, V, New, Right, Tree)
    ;   put_assoc(Key, Right, Value, New), '$balance'(K, V, Left, New, Tree)
    ).

del_assoc(Key, t(K, V, _, Left, Right), Value, Tree) :-
    (   Key @< K -> del_assoc(Key, Left, Value, New), '$balance'(K, V, New, Right, Tree)
    ;   Key @> K -> del_assoc(Key, Right, Value, New), '$balance'(K, V, Left, New, Tree)
    ;   Value = V,
        ( del_min_assoc(Right, K1, V1, New) -> '$balance'(K1, V1, Left, New, Tree) ; Tree = Left )
    ).

del_min_assoc(t(K, V, _, Left, Right), Key, Value, Tree) :-
    (   Left == t -> Key = K, Value = V, Tree = Right
    ;   del_min_assoc(Left, Key, Value, New), '$balance'(K, V, New, Right, Tree)
    ).

min_assoc(t(K, V, _, Left, _), Key, Value) :- ( Left == t -> Key-Value = K-V ; min_assoc(Left, Key, Value) ).
max_assoc(t(K, V, _, _, Right), Key, Value) :- ( Right == t -> Key-Value = K-V ; max_assoc(Right, Key, Value) ).

gen_assoc(Key, Tree, Value) :- assoc_to_list(Tree, Pairs), member(Key-Value, Pairs).

list_to_assoc(Pairs, Tree) :- foldl('$put_pair', Pairs, t, Tree).
'$put_pair'(Key-Value, Tree0, Tree) :- put_assoc(Key, Tree0, Value, Tree).

assoc_to_list(Tree, Pairs) :- '$pairs'(Tree, Pairs, []).
assoc_to_keys(Tree, Keys) :- assoc_to_list(Tree, Pairs), pairs_keys(Pairs, Keys).
assoc_to_values(Tree, Values) :- assoc_to_list(Tree, Pairs), pairs_values(Pairs, Values).

'$pairs'(t, Pairs, Pairs).
'$pairs'(t(K, V, _, Left, Right), Pairs, Tail) :- '$pairs'(Left, Pairs, [K-V|Rest]), '$pairs'(Right, Rest, Tail).

'$tree_height'(t, 0).
'$tree_height'(t(_, _, Height, _, _), Height).

'$tree'(K, V, Left, Right, t(K, V, Height, Left, Right)) :-
    '$tree_height'(Left, L), '$tree_height'(Right, R), Height is 1 + max(L, R).

'$taller'(A, B, By) :- '$tree_height'(A, X), '$tree_height'(B, Y), X >= Y + By.

'$balance'(K, V, Left, Right, Tree) :-
    (   '$taller'(Left, Right, 2)
    ->  Left = t(K1, V1, _, Outer, Inner),
        (   '$taller'(Outer, Inner, 0)
        ->  '$tree'(K, V, Inner, Right, R), '$tree'(K1, V1, Outer, R, Tree)
        ;   Inner = t(K2, V2, _, A, B),
            '$tree'(K1, V1, Outer, A, L), '$tree'(K, V, B, Right, R), '$tree'(K2, V2, L, R, Tree)
        )
    ;   '$taller'(Right, Left, 2)
    ->  Right = t(K1, V1, _, Inner, Outer),
        (   '$taller'(Outer, Inner, 0)
        ->  '$tree'(K, V, Left, Inner, L), '$tree'(K1, V1, L, Outer, Tree)
        ;   Inner = t(K2, V2, _, A, B),
            '$tree'(K, V, Left, A, L), '$tree'(K1, V1, B, Outer, R), '$tree'(K2, V2, L, R, Tree)
        )
    ;   '$tree'(K, V, Left, Right, Tree)
    ).

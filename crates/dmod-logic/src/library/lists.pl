% The usual list, pair and ordered-set predicates.

reverse(List, Reversed) :- '$reverse'(List, Reversed, [], Reversed).
'$reverse'([], [], Reversed, Reversed).
'$reverse'([X|Xs], [_|Bound], Done, Reversed) :- '$reverse'(Xs, Bound, [X|Done], Reversed).

selectchk(X, List, Rest) :- select(X, List, Found), !, Rest = Found.

select(X, [X|Rest], Y, [Y|Rest]).
select(X, [First|Xs], Y, [First|Ys]) :- select(X, Xs, Y, Ys).

nth0(Index, List, X, Rest) :-
    ( var(Index) -> true ; length(Front, Index) ),
    append(Front, [X|Back], List), append(Front, Back, Rest), length(Front, Index).
nth1(Index, List, X, Rest) :-
    ( var(Index) -> nth0(At, List, X, Rest), Index is At + 1 ; At is Index - 1, At >= 0, nth0(At, List, X, Rest) ).

nextto(X, Y, List) :- '$chain'([_, [X, Y], _], List).
prefix(Prefix, List) :- append(Prefix, _, List).

same_length([], []).
same_length([_|Xs], [_|Ys]) :- same_length(Xs, Ys).

permutation(Xs, Ys) :-
    ( is_list(Xs) -> same_length(Xs, Ys) ; same_length(Ys, Xs) ),
    '$permutation'(Xs, Ys).
'$permutation'([], []).
'$permutation'([X|Xs], [Y|Ys]) :- select(Y, [X|Xs], Rest), '$permutation'(Rest, Ys).

flatten(Tree, List) :- '$flatten'(Tree, Flat, []), List = Flat.
'$flatten'(Tree, List, Tail) :-
    (   Tree == [] -> List = Tail
    ;   nonvar(Tree), Tree = [First|Rest] -> '$flatten'(First, List, Middle), '$flatten'(Rest, Middle, Tail)
    ;   List = [Tree|Tail]
    ).

delete(List, X, Rest) :- include(\=(X), List, Rest).
subtract(List, Unwanted, Rest) :- exclude('$in'(Unwanted), List, Rest).
intersection(List, Other, Common) :- include('$in'(Other), List, Common).
union(List, Other, Union) :- subtract(List, Other, Only), append(Only, Other, Union).
subset(Part, Whole) :- maplist('$in'(Whole), Part).
'$in'(List, X) :- memberchk(X, List).

list_to_set(List, Set) :-
    foldl('$numbered', List, Numbered, 0, _),
    sort(1, @<, Numbered, Unique), sort(2, @<, Unique, InOrder), pairs_keys(InOrder, Set).
'$numbered'(X, X-N, N, Next) :- Next is N + 1.

numlist(Low, High, List) :- findall(N, between(Low, High, N), List), List \== [].

sum_list(List, Sum) :- '$sum'(List, 0, Sum).
'$sum'([], Sum, Sum).
'$sum'([X|Xs], Sum0, Sum) :- Sum1 is Sum0 + X, '$sum'(Xs, Sum1, Sum).
sumlist(List, Sum) :- sum_list(List, Sum).

max_list([X|Xs], Max) :- foldl('$max', [X|Xs], X, Max).
min_list([X|Xs], Min) :- foldl('$min', [X|Xs], X, Min).
'$max'(X, Y, Z) :- Z is max(Y, X).
'$min'(X, Y, Z) :- Z is min(Y, X).

max_member(Max, List) :- sort(0, @>=, List, [Max|_]).
min_member(Min, List) :- msort(List, [Min|_]).

pairs_keys_values([], [], []).
pairs_keys_values([K-V|Pairs], [K|Keys], [V|Values]) :- pairs_keys_values(Pairs, Keys, Values).
pairs_keys(Pairs, Keys) :- pairs_keys_values(Pairs, Keys, _).
pairs_values(Pairs, Values) :- pairs_keys_values(Pairs, _, Values).

group_pairs_by_key([], []).
group_pairs_by_key([K-V|Pairs], [K-[V|Values]|Groups]) :-
    '$same_key'(Pairs, K, Values, Rest), group_pairs_by_key(Rest, Groups).
'$same_key'(Pairs, Key, Values, Rest) :-
    (   Pairs = [K-V|More], K == Key
    ->  Values = [V|Others], '$same_key'(More, Key, Others, Rest)
    ;   Values = [], Rest = Pairs
    ).

% A merge sort that drops what compares as =.
predsort(Compare, List, Sorted) :-
    length(List, Length),
    (   Length < 2
    ->  Sorted = List
    ;   Half is Length // 2, length(Front, Half), append(Front, Back, List),
        predsort(Compare, Front, Xs), predsort(Compare, Back, Ys), '$merge'(Xs, Ys, Compare, Sorted)
    ).
'$merge'([], Ys, _, Ys) :- !.
'$merge'(Xs, [], _, Xs) :- !.
'$merge'([X|Xs], [Y|Ys], Compare, Merged) :-
    once(call(Compare, Order, X, Y)),
    (   Order == (<) -> Merged = [X|Rest], '$merge'(Xs, [Y|Ys], Compare, Rest)
    ;   Order == (>) -> Merged = [Y|Rest], '$merge'([X|Xs], Ys, Compare, Rest)
    ;   '$merge'([X|Xs], Ys, Compare, Merged)
    ).

list_to_ord_set(List, Set) :- sort(List, Set).
ord_union(Xs, Ys, Union) :- '$merge'(Xs, Ys, compare, Union).
ord_add_element(Set, X, Larger) :- ord_union(Set, [X], Larger).
ord_del_element(Set, X, Smaller) :- exclude(==(X), Set, Smaller).
ord_memberchk(X, [Y|Ys]) :- ( X == Y -> true ; X @> Y, ord_memberchk(X, Ys) ).
ord_intersection(Xs, Ys, Common) :- ord_subtract(Xs, Ys, Only), ord_subtract(Xs, Only, Common).
ord_subset(Xs, Ys) :- ord_subtract(Xs, Ys, []).
ord_subtract([], _, []) :- !.
ord_subtract(Xs, [], Xs) :- !.
ord_subtract([X|Xs], [Y|Ys], Rest) :-
    (   X == Y -> ord_subtract(Xs, Ys, Rest)
    ;   X @< Y -> Rest = [X|More], ord_subtract(Xs, [Y|Ys], More)
    ;   ord_subtract([X|Xs], Ys, Rest)
    ).

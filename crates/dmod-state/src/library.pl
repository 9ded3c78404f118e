% The history predicates that have several solutions, or that work on any list of events.

value(P, V, H) :- ( ground(P) -> '$value'(P, V, H) ; '$values'(P, V, H) ).

'$values'(P, V, H) :-
    (   '$changed'(P, H, Changed) -> true
    ;   findall(P, ( '$chain'([HE, [E], _], H), '$changes'(E, HE, P, _) ), Changed)
    ),
    findall(P, ( call('$declared', P), ground(P) ), All, Changed),
    sort(All, Sorted),
    member(P, Sorted),
    '$value'(P, V, H).

% The definition of value/3, for a list that is no start of the log.
'$value_by_definition'(P, V, H) :- '$is_of_mechanism'(P), !, '$replayed_value'(P, V, H).
'$value_by_definition'(P, V, H) :-
    '$chain'([HE, [E]], H), !,
    (   '$changes'(E, HE, P, X) -> V = X
    ;   ( HE == [] ; '$slice'(H), '$changed'(P, HE, _) ) -> '$value'(P, V, HE)
    ;   '$value_by_definition'(P, V, HE)
    ).

'$changes'(E, HE, P, V) :- predicate_property(changes(_, _, _, _), defined), call(changes, E, HE, P, V).

history_till(T, H, HT) :-
    Limit is T,
    ( '$view_till'(Limit, H, View) -> HT = View ; include('$no_later'(Limit), H, HT) ).

'$no_later'(Limit, E) :- time_stamp(E, T), T =< Limit.

% What translated models call.

list_head(List, Head) :- ( List = [First|_] -> Head = First ; model_error('`~q` has no head', [List]) ).
list_tail(List, Tail) :- ( List = [_|Rest] -> Tail = Rest ; model_error('`~q` has no tail', [List]) ).

without_every(Pattern, List, Rest) :- delete(List, Pattern, Rest).
without_first(Pattern, List, Rest) :- ( selectchk(Pattern, List, Found) -> Rest = Found ; Rest = List ).

% Goes through the solutions of an edge, each given as Found:Streams. Earlier says for each stream how many
% solutions before this one drew from it. The first to do so has the key that an edge without a body has.
edge_solution(Solutions, Place, Found, Earlier) :-
    empty_assoc(None),
    '$edge_solution'(Solutions, 1, None, Place, Found, Earlier).

'$edge_solution'([Own:Streams|Rest], At, Counts, Place, Found, Earlier) :-
    (   Place = At, Found = Own, Earlier = Counts
    ;   sort(Streams, Distinct),
        foldl('$count_stream', Distinct, Counts, More),
        Next is At + 1,
        '$edge_solution'(Rest, Next, More, Place, Found, Earlier)
    ).

'$count_stream'(Stream, Counts, More) :-
    ( get_assoc(Stream, Counts, Before) -> Count is Before + 1 ; Count = 1 ),
    put_assoc(Stream, Counts, Count, More).

edge_draw(Stream, Count, Earlier, Key) :-
    ( get_assoc(Stream, Earlier, Before) -> Key = draw(Stream, Count, Before) ; Key = draw(Stream, Count) ).

% List predicates that take short cuts on a slice: a view of the tape, or a vector.

member(X, List) :-
    (   '$slice'(List)
    ->  '$position'(List, X, 0, At), '$element'(List, At, X)
    ;   List = [First|Rest], '$member'(Rest, First, X)
    ).

% Looking one element ahead leaves no choice point at the last.
'$member'(Rest, First, X) :-
    ( Rest == [] -> X = First ; ( X = First ; member(X, Rest) ) ).

memberchk(X, List) :- member(X, List), !.

% The offsets, from From on, at which the slice may hold X.
'$position'(Slice, X, From, At) :-
    '$find'(Slice, X, From, Found),
    ( At = Found ; Next is Found + 1, '$position'(Slice, X, Next, At) ).

length(List, Length) :-
    '$may_be'(integer, Length),
    '$skip_list'(List, Count, End),
    (   End == [] -> Length = Count
    ;   nonvar(End) -> type_error(list, List)
    ;   End == Length -> throw(error(resource_error(memory), _))
    ;   var(Length) -> '$grow'(End, Count, Length)
    ;   '$check'(count, Length), Missing is Length - Count, Missing >= 0, '$blanks'(Missing, End)
    ).

'$grow'([], Length, Length).
'$grow'([_|Rest], Count, Length) :- Next is Count + 1, '$grow'(Rest, Next, Length).

'$blanks'(Count, List) :-
    ( Count =:= 0 -> List = [] ; List = [_|Rest], Less is Count - 1, '$blanks'(Less, Rest) ).

last(List, Last) :-
    '$skip_list'(List, Count, End),
    ( End == [] -> Count > 0, At is Count - 1, '$element'(List, At, Last) ; '$append'(_, [Last], List) ).

nth0(Index, List, X) :- '$nth'(0, Index, List, X).
nth1(Index, List, X) :- '$nth'(1, Index, List, X).

'$nth'(Base, Index, List, X) :-
    (   var(Index)
    ->  (   '$slice'(List)
        ->  '$position'(List, X, 0, At), '$element'(List, At, X), Index is At + Base
        ;   '$enumerate'(List, X, Base, Index)
        )
    ;   '$check'(integer, Index), At is Index - Base, At >= 0, '$at'(At, List, X)
    ).

'$at'(At, List, X) :-
    (   '$slice'(List) -> '$element'(List, At, X)
    ;   At =:= 0 -> List = [X|_]
    ;   List = [_|Rest], Less is At - 1, '$at'(Less, Rest, X)
    ).

'$enumerate'([First|Rest], X, At, Index) :-
    ( X = First, Index = At ; Next is At + 1, '$enumerate'(Rest, X, Next, Index) ).

append(Front, Back, List) :-
    (   '$slice'(List) -> '$chain'([Front, Back], List)
    ;   '$slice'(Front), is_list(Back) -> '$concatenate'([Front, Back], List)
    ;   '$append'(Front, Back, List)
    ).

'$append'([], List, List).
'$append'([X|Front], Back, [X|List]) :- '$append'(Front, Back, List).

append(Parts, List) :- '$must_be'(list, Parts), '$chain'(Parts, List).

select(X, List, Rest) :-
    (   '$slice'(List)
    ->  '$split'([Front, [X], Back], List), '$concatenate'([Front, Back], Rest)
    ;   List = [First|Others],
        ( X = First, Rest = Others ; Rest = [First|More], select(X, Others, More) )
    ).

% List is the concatenation of Parts: A*B = List.
'$chain'(Parts, List) :- ( '$joinable'(Parts) -> '$concatenate'(Parts, List) ; '$split'(Parts, List) ).

% A*B = C*D.
'$chains'(Left, Right) :-
    (   '$joinable'(Left)
    ->  '$concatenate'(Left, List), '$chain'(Right, List)
    ;   '$chain'(Right, List), '$chain'(Left, List)
    ).

% Earliest split first.
'$split'([], []).
'$split'([Part|Parts], List) :-
    (   Parts == [] -> Part = List
    ;   '$slice'(List)
    ->  '$split_point'(Part, Parts, List, At), '$cut_slice'(List, At, Part, Rest), '$split'(Parts, Rest)
    ;   var(Part), is_list(List), '$joinable'(Parts)
    ->  '$room_before'(Parts, List, At), '$blanks'(At, Part), '$append'(Part, Rest, List), '$split'(Parts, Rest)
    ;   '$append'(Part, Rest, List), '$split'(Parts, Rest)
    ).

'$split_point'(Part, Parts, Slice, At) :-
    (   is_list(Part) -> '$length'(Part, At)
    ;   '$joinable'(Parts) -> '$room_before'(Parts, Slice, At)
    ;   Parts = [Next|_], nonvar(Next), Next = [X|_] -> '$position'(Slice, X, 0, At)
    ;   '$length'(Slice, Length), '$between'(0, Length, At)
    ).

'$room_before'([], List, Room) :- '$length'(List, Room).
'$room_before'([Part|Parts], List, Room) :-
    '$room_before'(Parts, List, More), Room is More - length(Part), Room >= 0.

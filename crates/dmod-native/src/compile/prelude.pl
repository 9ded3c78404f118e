% What some predicates of the library come to when their first few arguments are ground. inputs/2 says how many.
% '$library'(Goal) has the engine solve the goal as the library defines it.

inputs(functor/3, 1).
functor(Term, Name, Arity) :- '$name'(Term, Name), '$arity'(Term, Arity).

inputs(compound/1, 1).
compound(Term) :- \+ atomic(Term).

inputs((@>)/2, 2).
A @> B :- B @< A.
inputs((@=<)/2, 2).
A @=< B :- \+ B @< A.
inputs((@>=)/2, 2).
A @>= B :- \+ A @< B.

inputs(between/3, 3).
between(Low, High, X) :-
    ( integer(Low), integer(High), integer(X) -> Low =< X, X =< High ; '$library'(between(Low, High, X)) ).

inputs(nth0/3, 2).
nth0(Index, List, X) :- ( integer(Index), Index >= 0 -> '$element'(List, Index, X) ; '$library'(nth0(Index, List, X)) ).
inputs(nth1/3, 2).
nth1(Index, List, X) :-
    ( integer(Index), Index >= 1 -> At is Index - 1, '$element'(List, At, X) ; '$library'(nth1(Index, List, X)) ).

inputs(last/2, 1).
last(List, Last) :- length(List, Length), Length > 0, At is Length - 1, '$element'(List, At, Last).

inputs(list_head/2, 1).
list_head(List, Head) :- ( List = [First|_] -> Head = First ; throw(List) ).
inputs(list_tail/2, 1).
list_tail(List, Tail) :- ( List = [_|Rest] -> Tail = Rest ; throw(List) ).

inputs(without_first/3, 2).
without_first(Item, List, Rest) :- ( selectchk(Item, List, Found) -> Rest = Found ; Rest = List ).

inputs(entity_time/3, 2).
entity_time(Time, Key, Value) :-
    (   number(Time) -> Value = Time
    ;   '$is_distribution'(Time), sample(Time, Key, Drawn), number(Drawn) -> Value = Drawn
    ;   '$library'(entity_time(Time, Key, Value))
    ).

inputs(entity_counter/4, 2).
entity_counter(Passes, Place, Counter, After) :- '$counter'(Passes, Place, After), After = [Counter|_].

inputs(entity_freeze/2, 1).
entity_freeze(Term, Term).
inputs(entity_keep/2, 1).
entity_keep(Values, Values).
inputs(entity_turns/2, 1).
entity_turns(Solutions, Solutions).

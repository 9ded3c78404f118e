% Collecting solutions.

findall(Template, Goal, List) :- '$must_be'(callable, Goal), findall(Template, Goal, List).
findall(Template, Goal, List, Tail) :- findall(Template, Goal, Found), append(Found, Tail, List).

bagof(Template, Quantified, List) :-
    '$unquantified'(Quantified, Template, Bound, Goal),
    '$must_be'(callable, Goal),
    '$may_be'(list, List),
    term_variables(Bound, Taken),
    term_variables(Taken-Goal, All),
    append(Taken, Free, All),
    (   Free == []
    ->  findall(Template, Goal, Found), Found \== [], List = Found
    ;   findall(Free-Template, Goal, Pairs),
        maplist('$share_variables'(_), Pairs),
        keysort(Pairs, Sorted),
        group_pairs_by_key(Sorted, Groups),
        member(Free-List, Groups)
    ).

% `Y^A, B` is read as `Y^(A, B)`. In a branch `^` quantifies nothing, and ISO has no such predicate.
'$unquantified'(Goal, Bound, Bound, Goal) :- var(Goal), !.
'$unquantified'(Variables^Inner, Bound0, Bound, Goal) :- !,
    '$unquantified'(Inner, Variables-Bound0, Bound, Goal).
'$unquantified'(Both, Bound0, Bound, Goal) :-
    ( Both = (A, B), Goal = (First, Second) ; Both = &(A, B), Goal = &(First, Second) ), !,
    '$unquantified'(A, Bound0, Bound1, First),
    '$unquantified'(B, Bound1, Bound, Second).
'$unquantified'(Written, Bound, Bound, Goal) :- '$branch'(Written, Goal).

'$branch'(Goal, Goal) :- var(Goal), !.
'$branch'(Variables^Inner, '$unknown'(Variables^Inner)) :- !.
'$branch'(Control, Goal) :-
    functor(Control, Name, 2), memberchk(Name, [',', &, ;, or, ->, *->]), !,
    Control =.. [_, A, B],
    '$branch'(A, First),
    '$branch'(B, Second),
    Goal =.. [Name, First, Second].
'$branch'(Goal, Goal).

% Witnesses that are variants become identical, because all take their variables from one supply.
'$share_variables'(Supply, Witness-_) :- term_variables(Witness, Variables), append(Variables, _, Supply).

setof(Template, Goal, Set) :- '$may_be'(list, Set), bagof(Template, Goal, List), sort(List, Set).

aggregate_all(How, Goal, Result) :- '$must_be'(callable, How), '$aggregate'(How, Goal, Result).

'$aggregate'(count, Goal, Count) :- !, aggregate_all(count, Goal, Count).
'$aggregate'(count(_), Goal, Count) :- !, aggregate_all(count, Goal, Count).
'$aggregate'(sum(X), Goal, Sum) :- !, aggregate_all(sum(X), Goal, Sum).
'$aggregate'(bag(X), Goal, List) :- !, findall(X, Goal, List).
'$aggregate'(set(X), Goal, Set) :- !, findall(X, Goal, List), sort(List, Set).
'$aggregate'(max(X), Goal, Max) :- !, '$extreme'(>, X, _, Goal, Max-_).
'$aggregate'(min(X), Goal, Min) :- !, '$extreme'(<, X, _, Goal, Min-_).
'$aggregate'(max(X, W), Goal, max(Max, Witness)) :- !, '$extreme'(>, X, W, Goal, Max-Witness).
'$aggregate'(min(X, W), Goal, min(Min, Witness)) :- !, '$extreme'(<, X, W, Goal, Min-Witness).
'$aggregate'(How, _, _) :- domain_error(aggregate, How).

% What cannot be evaluated is compared in the standard order.
'$extreme'(Order, X, Witness, Goal, Best) :-
    findall(Value-Witness, ( call(Goal), '$value_or_term'(X, Value) ), [First|Others]),
    foldl('$better'(Order), Others, First, Best).

'$value_or_term'(X, Value) :-
    ( number(X) -> Value = X ; catch(Value is X, error(type_error(evaluable, _), _), Value = X) ).

'$better'(Order, X-W, Best0-W0, Best) :-
    (   ( number(X), number(Best0) -> call(Order, X, Best0) ; compare(Order, X, Best0) )
    ->  Best = X-W
    ;   Best = Best0-W0
    ).

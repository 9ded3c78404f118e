% Control, and the predicates that the compiler expands in place, for call/N to find.

true.
! .
fail :- fail.
false :- fail.
repeat.
repeat :- repeat.
halt :- halt(0).

X = X.
X == Y :- X == Y.
X \== Y :- X \== Y.
X is Y :- X is Y.
X < Y :- X < Y.
X > Y :- X > Y.
X =< Y :- X =< Y.
X >= Y :- X >= Y.
X =:= Y :- X =:= Y.
X =\= Y :- X =\= Y.
var(X) :- var(X).
nonvar(X) :- nonvar(X).
atom(X) :- atom(X).
number(X) :- number(X).
integer(X) :- integer(X).
float(X) :- float(X).
atomic(X) :- atomic(X).
compound(X) :- compound(X).
callable(X) :- callable(X).
ground(X) :- ground(X).

\+ Goal :- \+ Goal.
not(Goal) :- \+ Goal.
once(Goal) :- once(Goal).
ignore(Goal) :- ignore(Goal).
forall(Condition, Action) :- forall(Condition, Action).
_ ^ Goal :- call(Goal).
&(A, B) :- call(A), call(B).
or(A, B) :- ( call(A) ; call(B) ).

% A throw finds the frame of the first clause, and backtracks into the second.
catch(Goal, _, _) :- '$height'(Level), call(Goal), '$exit_catch'(Level).
catch(_, Catcher, Recovery) :- '$caught'(Catcher), call(Recovery).

% Runs a body that is a term. A cut in it goes back to Level.
'$interpret'((A, B), Level) :- !, '$interpret'(A, Level), '$interpret'(B, Level).
'$interpret'(true, _) :- !.
'$interpret'(!, Level) :- !, '$cut'(Level).
'$interpret'((If -> Then ; Else), Level) :- !,
    ( call(If) -> '$interpret'(Then, Level) ; '$interpret'(Else, Level) ).
'$interpret'((If *-> Then ; Else), Level) :- !,
    ( call(If) *-> '$interpret'(Then, Level) ; '$interpret'(Else, Level) ).
'$interpret'((A ; B), Level) :- !, ( '$interpret'(A, Level) ; '$interpret'(B, Level) ).
'$interpret'((If -> Then), Level) :- !, ( call(If) -> '$interpret'(Then, Level) ).
'$interpret'((If *-> Then), Level) :- !, call(If), '$interpret'(Then, Level).
'$interpret'(Goal, _) :- call(Goal).

% A clause that was too large to compile.
'$run_clause'(Goal, (Head :- Body), Level) :- '$body'(Body, Checked), Goal = Head, '$interpret'(Checked, Level).

'$call_dynamic'(Goal) :-
    '$height'(Level),
    '$clause'(Goal, Body, _),
    ( Body == true -> true ; '$interpret'(Body, Level) ).

'$clause'(Head, Body, Place) :-
    '$first_clause'(Head, Snapshot, First),
    '$clause_from'(Snapshot, First, Head, Body, Place).

'$clause_from'(Snapshot, At, Head, Body, Place) :-
    '$clause_at'(Head, Snapshot, At, Clause, Next),
    (   Next == []
    ->  Clause = (Head :- Body), Place = At
    ;   (   Clause = (Head :- Body), Place = At
        ;   '$clause_from'(Snapshot, Next, Head, Body, Place)
        )
    ).

'$cached'(Goal) :-
    term_variables(Goal, Variables),
    (   '$recall'(Goal, Answers)
    ->  true
    ;   findall(Variables, Goal, Answers), '$remember'(Goal, Answers)
    ),
    member(Variables, Answers).

between(Low, High, X) :-
    '$must_be'(integer, Low),
    ( High == inf -> true ; High == infinite -> true ; '$must_be'(integer, High) ),
    (   var(X)
    ->  ( atom(High) -> '$from'(Low, X) ; Low =< High, '$between'(Low, High, X) )
    ;   '$must_be'(integer, X), X >= Low, ( atom(High) -> true ; X =< High )
    ).

'$between'(Low, High, X) :-
    ( Low =:= High -> X = Low ; ( X = Low ; Next is Low + 1, '$between'(Next, High, X) ) ).

'$from'(Low, X) :- ( X = Low ; Next is Low + 1, '$from'(Next, X) ).

succ(X, Y) :-
    '$may_be'(count, X), '$may_be'(count, Y),
    ( nonvar(X) -> Y is X + 1 ; Y > 0, X is Y - 1 ).

plus(X, Y, Z) :- ( var(Z) -> Z is X + Y ; var(Y) -> Y is Z - X ; X is Z - Y ).

% Times are wall-clock, from the first call on.
statistics(Key, Value) :-
    '$seconds'(Seconds),
    (   Key == cputime -> Value = Seconds
    ;   memberchk(Key-Clock, [runtime-0, walltime-1])
    ->  Now is round(Seconds * 1000), '$last_reading'(Clock, Now, Last), Since is Now - Last, Value = [Now, Since]
    ;   domain_error(statistics_key, Key)
    ).

phrase(Body, List) :- phrase(Body, List, []).
phrase(Body, List, Rest) :-
    '$must_be'(callable, Body), '$may_be'(list, List), '$may_be'(list, Rest),
    '$grammar'(Body, List, Rest, Goal),
    call(Goal).

'$grammar'(Body, S0, S, phrase(Body, S0, S)) :- var(Body), !.
'$grammar'((A, B), S0, S, (X, Y)) :- !, '$grammar'(A, S0, S1, X), '$grammar'(B, S1, S, Y).
'$grammar'((A -> B), S0, S, (X -> Y)) :- !, '$grammar'(A, S0, S1, X), '$grammar'(B, S1, S, Y).
'$grammar'((A ; B), S0, S, (X ; Y)) :- !, '$grammar'(A, S0, S, X), '$grammar'(B, S0, S, Y).
'$grammar'(\+ A, S0, S, (\+ X, S0 = S)) :- !, '$grammar'(A, S0, _, X).
'$grammar'({Goal}, S0, S, (Goal, S0 = S)) :- !.
'$grammar'(!, S0, S, (!, S0 = S)) :- !.
'$grammar'(List, S0, S, S0 = Joined) :- is_list(List), !, append(List, S, Joined).
'$grammar'(Body, S0, S, call(Body, S0, S)).

must_be(Type, X) :- '$must_be'(Type, X).
type_error(Type, Culprit) :- throw(error(type_error(Type, Culprit), _)).
domain_error(Domain, Culprit) :- throw(error(domain_error(Domain, Culprit), _)).

'$may_be'(Type, X) :- ( var(X) -> true ; '$check'(Type, X) ).
'$must_be'(Type, X) :- ( var(X) -> throw(error(instantiation_error, _)) ; '$check'(Type, X) ).

'$check'(integer, X) :- !, ( integer(X) -> true ; type_error(integer, X) ).
'$check'(count, X) :- !, '$check'(integer, X), ( X >= 0 -> true ; domain_error(not_less_than_zero, X) ).
'$check'(nonneg, X) :- !, '$check'(integer, X), ( X >= 0 -> true ; type_error(nonneg, X) ).
'$check'(positive_integer, X) :- !, '$check'(integer, X), ( X > 0 -> true ; type_error(positive_integer, X) ).
'$check'(list, X) :- !, '$skip_list'(X, _, End), ( ( var(End) ; End == [] ) -> true ; type_error(list, X) ).
'$check'(Type, X) :- ( call(Type, X) -> true ; type_error(Type, X) ).

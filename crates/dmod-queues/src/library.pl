% What compiled processes call.

% The value of a time in which each distribution stands for a draw.
entity_time(Time, Key, Value) :-
    (   '$is_distribution'(Time) -> sample(Time, Key, Drawn), entity_time(Drawn, again(Key), Value)
    ;   compound(Time), '$is_operation'(Time), Time \= length(_)
    ->  Time =.. [Name|Operands], '$operand_times'(Operands, 1, Key, Values), Value =.. [Name|Values]
    ;   Value = Time
    ).

'$operand_times'([], _, _, []).
'$operand_times'([Operand|Operands], N, Key, [Value|Values]) :-
    entity_time(Operand, Key:N, Value), Next is N + 1, '$operand_times'(Operands, Next, Key, Values).

% Events are ground, so a pattern travels frozen. entity_thaw/2 is the inverse.
entity_freeze(Term, Frozen) :-
    (   ground(Term) -> Frozen = Term
    ;   var(Term) -> Frozen = '$any'
    ;   copy_term(Term, Frozen), term_variables(Frozen, Variables), '$number_blanks'(Variables, 1)
    ).

'$number_blanks'([], _).
'$number_blanks'(['$any'(N)|Variables], N) :- Next is N + 1, '$number_blanks'(Variables, Next).

entity_keep(Values, Kept) :- ( ground(Values) -> Kept = Values ; entity_freeze(Values, Frozen), Kept = open(Frozen) ).
entity_recall(Kept, Values) :- ( Kept = open(Frozen) -> entity_thaw(Frozen, Values) ; Values = Kept ).

% The turns of a forall.
entity_turns(Solutions, Turns) :-
    ( ground(Solutions) -> Turns = Solutions ; model_error('a solution of `forall` is not ground', []) ).

% An event as the history holds it, and as a process writes it.
entity_stamped(Event, Mark, Time, Stamped) :-
    (   nonvar(Event)
    ->  ( callable(Event), \+ is_list(Event) -> true ; model_error('`~q` is no event', [Event]) ),
        Event =.. Parts, append(Parts, [Mark, Time], All), Stamped =.. All
    ;   nonvar(Stamped) -> Stamped =.. All, once(append(Parts, [Mark, Time], All)), Event =.. Parts
    ;   true
    ).

% Event is the first among Events that has been emitted and fits a frozen pattern. A row of input is emitted too,
% unless it names a process.
entity_heard(Frozen, Events, Event) :-
    entity_thaw(Frozen, Event), entity_stamped(Event, _, _, Stamped),
    member(Stamped, Events), entity_stamped(Own, Mark, _, Stamped), Event = Own,
    (   integer(Mark) -> Mark < 0, \+ call(entity_process, Own)
    ;   Mark = emits(_, _, _, _, _) -> true
    ;   Mark = notice(_)
    ),
    !.

% The queues of a history that is not the run's own are worked out from its start.
'$is_of_mechanism'(P) :-
    '$queue_parameters'(Patterns), memberchk(P, Patterns), predicate_property(queue_kind(_, _), defined).

'$queue_parameters'([capacity(_), busy(_), queued(_), waited(_), turns(_), used(_), level(_), items(_), aux_queues(_)]).

'$replayed_value'(P, V, H) :-
    '$queue_parameters'(Patterns),
    findall(Q = W, ( '$chain'([HE, [E], _], H), member(Q, Patterns), '$changes'(E, HE, Q, W) ), Changes),
    ( predicate_property(entity_answer(_, _, _), defined) -> ForProcesses = true ; ForProcesses = false ),
    '$replay'(ForProcesses, Changes, P, V).

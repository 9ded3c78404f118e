% Stand-ins, which are analysed and never run. Each lets terms flow as its namesake does, and tests what that tests.
%
%   '$now'(T), '$plain'(N), '$turn'(N), '$entity'(E), '$anything'(X)   give a value of that kind
%   '$derived'(Sources, N), '$made_of'(Sources, X)   give a number, or any term, that depends on all of Sources
%   '$list'(Element, List)                           gives a list of any length
%   '$set'(Name, X), '$get'(Name, X)                 write and read a parameter
%   '$exact'(X), '$number'(X)                        say that all of X matters, or its value if it is a number
%   '$needed'(X)                                     says that its root matters, as far as its origin lets it
%   '$amount'(X), '$fits'(Pattern, X), '$draws'(X, Key)   use X as an amount, match it, or draw from it

append([], Back, Back).
append([X|Front], Back, [X|All]) :- append(Front, Back, All).

nth0(Index, List, X) :- '$indexed'(List, Index, X).
nth1(Index, List, X) :- '$indexed'(List, Index, X).
'$indexed'([First|Rest], Index, X) :- '$plain'(Own), Index = Own, ( X = First ; '$indexed'(Rest, _, X) ).

last([First|Rest], X) :- ( X = First ; last(Rest, X) ).
reverse([First|Rest], Reversed) :- ( X = First ; member(X, Rest) ), '$list'(X, Reversed).
reverse([], []).
select(X, [X|Rest], Rest).
select(X, [First|Rest], [First|Others]) :- select(X, Rest, Others).
selectchk(X, List, Rest) :- select(X, List, Rest).
delete([], _, []).
delete([First|Rest], X, [First|Others]) :- First \= X, delete(Rest, X, Others).
without_every(X, List, Rest) :- delete(List, X, Rest).
without_first(X, List, Rest) :- delete(List, X, Rest).
list_head([Head|_], Head).
list_tail([_|Tail], Tail).

between(Low, High, X) :- Low =< High, '$plain'(Step), Own is Low + Step, X = Own.
integer(X) :- number(X), '$number'(X).

% The draws of event graphs, which have keys of their own for each solution of an edge.
edge_solution(Solutions, Place, Found, Earlier) :-
    member(Own:Streams, Solutions), Found = Own, '$plain'(Place), '$made_of'(Streams, Earlier).
edge_draw(Stream, Count, Earlier, draw(Stream, Count, Earlier)).

% The rounding that these two make up for is found while searching, and then the clock is kept.
devs_elapsed(_, Type, State, Since, T, Elapsed) :- '$derived'(Type-State, Nothing), Elapsed is T - Since + Nothing.
entity_delay(Time, _, Delay) :- Delay is Time.

% A calendar goes on by gaps that depend only on its entry.
entity_next_entry(Calendar, Index, _, Priority, calendar(P, Written, entry(Own, Next, Round), Time)) :-
    '$exact'(Calendar-Index), entity_calendar(Own, P, _, _), '$plain'(Priority), '$plain'(Next), '$plain'(Round),
    entity_entry(_, _, _, Written), '$now'(Time).

entity_counter(Passes, _, Passes, After) :- '$made_of'(Passes, After).
entity_pass(Counter, Pass) :- '$derived'(Counter, Pass).
entity_time(Time, Key, Time) :- '$draws'(Time, Key).
entity_turns(Solutions, Solutions).

% The queues. What they keep is in the facts that dmod-queues/src/facts.rs writes.

'$party'(Who, Mark) :-
    '$now'(Now), '$plain'(N), '$anything'(Place),
    '$set'('$facts', arrivals(N)),
    '$set'('$facts', party(Who, Mark, paused(N), Place, Now)),
    '$set'('$facts', holding(Who, Place, Now, Now, N, [])),
    '$set'('$facts', request(Who, Place, Now, [], Now, N)),
    '$get'('$facts', party(Who, _, paused(Left), Latest, _)), '$needed'(Left), '$exact'(Latest),
    '$get'('$facts', holding(Who, Held, _, _, _, _)), '$exact'(Held),
    '$get'('$facts', request(Who, Wanted, _, _, _, _)), '$exact'(Wanted),
    '$counter'(busy(Place)), '$counter'(queued(Place)), '$counter'(capacity(Place)), '$counter'(level(Place)).

'$counter'(Name) :- '$derived'([], N), '$set'(Name, N), '$get'(Name, Value), '$exact'(Value).

'$put'(Who, Load) :-
    '$now'(Now), '$anything'(Place), '$set'('$facts', request(Who, Place, Now, Load, Now, 0)), '$amount'(Load),
    '$load'(Own), '$amount'(Own), '$list'(Own, Items), '$set'(items(Place), Items).
'$load'(Load) :- '$get'('$facts', request(_, _, _, Load, _, _)).
'$item'(Item) :- '$anything'(Store), '$get'(items(Store), Items), member(Item, Items).

'$step'(start(Processes, _)) :-
    member(Process, Processes), nonvar(Process), '$entity'(Latest), '$set'('$facts', started(Latest)),
    '$get'('$facts', started(Who)), '$party'(Who, []), '$now'(Now), '$answer'(starts(Who, does(Process), Now)).
'$step'(seize(Who, Need, Priority, Mark, _)) :-
    '$party'(Who, Mark), '$exact'(Need-Priority), '$waiter'(Own, Next, Now), '$anything'(Units), '$plain'(Number),
    '$answer'(gets(Own, Units, Next, Now)), '$answer'(preempted(Own, Units, notice(Number), Now)),
    '$answer'(gets(Own, Units, notice(Number, []), Now)), '$answer'(gets(Own, Units, notice(Number, timer(Now, Next)), Now)).
'$step'(release(Who, Need, _)) :- '$party'(Who, []), '$exact'(Need).
'$step'(put(Who, X, Load, Mark, _)) :-
    '$party'(Who, Mark), '$exact'(X), '$put'(Who, Load),
    '$waiter'(Own, Next, Now), '$anything'(Stock), '$load'(Given), '$answer'(stored(Own, Stock, Given, Next, Now)).
'$step'(take(Who, X, Mark, _)) :- '$party'(Who, Mark), '$exact'(X), '$item'(Item), '$took'(Item).
'$step'(take(Who, X, Wanted, Mark, _)) :-
    '$party'(Who, Mark), '$exact'(X), '$put'(Who, Wanted), '$item'(Item), '$load'(Pattern), '$fits'(Pattern, Item), '$took'(Item).
'$step'(take_batch(Who, X, Count, Mark, _)) :-
    '$party'(Who, Mark), '$exact'(X-Count), '$item'(Item), '$list'(Item, Items), '$took'(Items).
'$step'(wait(Who, End, Mark, _)) :- '$waits'(Who, End, Mark).
'$step'(use(Who, End, Mark, _)) :- '$waits'(Who, End, Mark).
'$step'(stand(Who, Mark, _)) :- '$party'(Who, Mark).
'$step'(join(Who, Other, Mark, Now)) :- '$party'(Who, Mark), '$party'(Other, []), '$answer'(resumes(Who, Mark, Now)).
'$step'(interrupt(Who, _)) :- '$party'(Who, []), '$waiter'(_, Mark, _), '$set'(aux_queues(all), [stopped(Mark)]).
'$step'(end(Who, _)) :- '$party'(Who, []).
'$step'(resize(X, Capacity, _)) :- '$exact'(X-Capacity).
'$step'(fill(X, Level, _)) :- '$exact'(X-Level).

'$waits'(Who, End, Mark) :-
    '$party'(Who, Mark), '$now'(Now), '$set'('$facts', party(Who, Mark, until(End), [], Now)),
    '$get'('$facts', party(_, _, until(Own), _, _)), '$needed'(Own).
'$waiter'(Who, Mark, Now) :- '$get'('$facts', party(Who, Mark, _, _, _)), '$now'(Now).
'$took'(Load) :- '$waiter'(Who, Mark, Now), '$anything'(Stock), '$answer'(took(Who, Stock, Load, Mark, Now)).
'$answer'(Event) :- '$plain'(Priority), '$set'(aux_queues(all), [Priority:Event]).

% Each argument of these events counts in any case, as it tells them from others.
'$event'(requests(Who, _, _)) :- '$party'(Who, []).
'$event'(requests(Who, _, Priority, _)) :- '$party'(Who, []), '$exact'(Priority).
'$event'(takes(Who, _, _)) :- '$party'(Who, []).
'$event'(takes(Who, _, Amount, _)) :- '$party'(Who, []), '$put'(Who, Amount).
'$event'(puts(Who, _, Load, _)) :- '$party'(Who, []), '$put'(Who, Load).
'$event'(releases(Who, _, _)) :- '$party'(Who, []).
'$event'(withdraws(Who, _, _)) :- '$party'(Who, []).
'$event'(resizes(_, Capacity, _)) :- '$exact'(Capacity).
'$event'(_) :-
    '$anything'(X), '$turn'(Latest), '$set'(turns(X), Latest), '$get'(turns(X), Turn),
    '$waiter'(Who, _, Now), '$item'(Load), '$set'('$facts', holding(Who, X, Now, Now, 0, Turn)),
    '$get'('$facts', holding(_, _, Since, _, Before, Lost)), '$get'('$facts', request(_, _, Asked, _, _, Earlier)),
    Waited is Now - Asked, '$set'(waited(X), Waited), Used is Now - Since + Before + Earlier, '$set'(used(X), Used),
    '$set'(aux_queues(X), [gets(Who, X, Turn, Now)]), '$set'(aux_queues(X), [preempted(Who, X, Lost, Now)]),
    '$set'(aux_queues(X), [took(Who, X, Load, Turn, Now)]), '$set'(aux_queues(X), [stored(Who, X, Load, Turn, Now)]).

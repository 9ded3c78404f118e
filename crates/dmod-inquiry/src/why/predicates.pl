% What explanations call. A predicted event fits a pattern if they agree but for an open time stamp.

'$fits'(F, Wanted) :-
    \+ \+ ( '$aims'(F, Wanted), '$stamp'(F, T), time_stamp(Wanted, W), ( number(T), number(W) -> T =:= W ; true ) ).

'$aims'(F, Wanted) :- Wanted =.. All, append(Own, [_], All), !, append(Own, [_], Open), G =.. Open, F = G.

'$stamp'(F, T) :- ( compound(F), time_stamp(F, X), ground(X) -> T is X ; true ).

'$event'(I, E) :- J is I + 1, '$events'(I, J, [E]).
'$latest_first'(N, I) :- between(1, N, K), I is N - K.
'$position'(E, I) :- '$history'(H), '$chain'([Before, [E], _], H), length(Before, I).

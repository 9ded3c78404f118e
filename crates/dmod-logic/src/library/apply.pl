% Applying a goal to the elements of lists.

maplist(_, []).
maplist(G, [A|As]) :- call(G, A), maplist(G, As).
maplist(_, [], []).
maplist(G, [A|As], [B|Bs]) :- call(G, A, B), maplist(G, As, Bs).
maplist(_, [], [], []).
maplist(G, [A|As], [B|Bs], [C|Cs]) :- call(G, A, B, C), maplist(G, As, Bs, Cs).
maplist(_, [], [], [], []).
maplist(G, [A|As], [B|Bs], [C|Cs], [D|Ds]) :- call(G, A, B, C, D), maplist(G, As, Bs, Cs, Ds).

foldl(_, [], V, V).
foldl(G, [A|As], V0, V) :- call(G, A, V0, V1), foldl(G, As, V1, V).
foldl(_, [], [], V, V).
foldl(G, [A|As], [B|Bs], V0, V) :- call(G, A, B, V0, V1), foldl(G, As, Bs, V1, V).
foldl(_, [], [], [], V, V).
foldl(G, [A|As], [B|Bs], [C|Cs], V0, V) :- call(G, A, B, C, V0, V1), foldl(G, As, Bs, Cs, V1, V).

include(G, List, Kept) :- partition(G, List, Kept, _).
exclude(G, List, Kept) :- partition(G, List, _, Kept).

partition(_, [], [], []).
partition(G, [X|Xs], Yes, No) :-
    (   call(G, X)
    ->  Yes = [X|More], partition(G, Xs, More, No)
    ;   No = [X|More], partition(G, Xs, Yes, More)
    ).

% Lambdas: [X, Y]>>Goal is copied before each call, except for the variables in Free/[X, Y]>>Goal.
>>(Parameters, Goal, A) :- '$lambda'(Parameters, Goal, [A]).
>>(Parameters, Goal, A, B) :- '$lambda'(Parameters, Goal, [A, B]).
>>(Parameters, Goal, A, B, C) :- '$lambda'(Parameters, Goal, [A, B, C]).
>>(Parameters, Goal, A, B, C, D) :- '$lambda'(Parameters, Goal, [A, B, C, D]).
>>(Parameters, Goal, A, B, C, D, E) :- '$lambda'(Parameters, Goal, [A, B, C, D, E]).

'$lambda'(Parameters, Goal, Arguments) :-
    ( nonvar(Parameters), Parameters = Free/Names -> true ; Names = Parameters ),
    copy_term(Free-Names-Goal, Free-Fresh-Copy),
    append(Fresh, Extra, Arguments),
    Call =.. [call, Copy|Extra],
    call(Call).

% The standard built-ins that have several solutions or default arguments.

clause(Head, Body) :- '$readable'(Head, Body), '$clause'(Head, Body, _).

assert(Clause) :- assertz(Clause).

retract(Clause) :-
    ( nonvar(Clause), Clause = (Head :- Body) -> true ; Head = Clause, Body = true ),
    '$changeable'(Head),
    '$clause'(Head, Body, Place),
    '$erase'(Head, Place).

retractall(Head) :- '$declare'(Head), forall('$clause'(Head, _, Place), '$erase'(Head, Place)).

dynamic(Indicators) :-
    '$must_be'(callable, Indicators),
    (   Indicators = Name/Arity -> functor(Head, Name, Arity), '$declare'(Head)
    ;   Indicators = (First, Rest) -> dynamic(First), dynamic(Rest)
    ;   is_list(Indicators) -> maplist(dynamic, Indicators)
    ;   type_error(predicate_indicator, Indicators)
    ).

current_predicate(Indicator) :-
    (   Indicator = Name/Arity, ( var(Name) ; atom(Name) ), ( var(Arity) ; integer(Arity), Arity >= 0 )
    ->  '$predicates'(All), member(Indicator, All)
    ;   type_error(predicate_indicator, Indicator)
    ).

predicate_property(Head, Property) :-
    ( var(Head) -> current_predicate(Name/Arity), functor(Head, Name, Arity) ; true ),
    '$predicate'(Head, Kind, Count),
    (   Kind == built_in
    ->  member(Property, [built_in, static, defined])
    ;   member(Property, [Kind, defined, number_of_clauses(Count)])
    ).

current_prolog_flag(Flag, Value) :-
    '$may_be'(atom, Flag),
    '$flags'(Flags),
    (   var(Flag) -> member(Flag-Value, Flags)
    ;   memberchk(Flag-Found, Flags) -> Value = Found
    ;   domain_error(prolog_flag, Flag)
    ).

current_op(Priority, Type, Name) :- '$operators'(Priority, Type, Name, All), member(op(Priority, Type, Name), All).

current_char_conversion(From, To) :-
    ( var(From) -> between(1, 255, Code), char_code(From, Code) ; true ),
    '$converted'(From, To).

atom_concat(A, B, Whole) :-
    ( var(Whole), ( var(A) ; var(B) ) -> throw(error(instantiation_error, _)) ; true ),
    '$may_be'(atom, A), '$may_be'(atom, B), '$may_be'(atom, Whole),
    (   nonvar(A), nonvar(B) -> atomic_list_concat([A, B], '', Whole)
    ;   nonvar(B) -> sub_atom(Whole, Length, _, 0, B), sub_atom(Whole, 0, Length, _, A)
    ;   sub_atom(Whole, 0, Length, _, A), sub_atom(Whole, Length, _, 0, B)
    ).

sub_atom(Atom, Before, Length, After, Part) :-
    '$must_be'(atom, Atom), '$may_be'(atom, Part),
    '$may_be'(count, Before), '$may_be'(count, Length), '$may_be'(count, After),
    atom_length(Atom, Total),
    ( nonvar(Part) -> atom_length(Part, Length) ; true ),
    (   nonvar(Before) -> true
    ;   nonvar(Length), nonvar(After) -> Before is Total - Length - After, Before >= 0
    ;   nonvar(Part) -> '$occurrences'(Atom, Part, Places), member(Before, Places)
    ;   between(0, Total, Before)
    ),
    Left is Total - Before,
    ( nonvar(After) -> Length is Left - After ; true ),
    between(0, Left, Length),
    After is Left - Length,
    '$substring'(Atom, Before, Length, Part).

atomic_list_concat(Parts, Atom) :- atomic_list_concat(Parts, '', Atom).

term_to_atom(Term, Atom) :- ( var(Atom) -> '$term_text'(Term, Atom) ; atom_to_term(Atom, Term, _) ).

name(Atomic, Codes) :-
    (   nonvar(Atomic) -> atomic_list_concat([Atomic], Atom), atom_codes(Atom, Codes)
    ;   atom_codes(Atom, Codes), ( atom_number(Atom, Number) -> Atomic = Number ; Atomic = Atom )
    ).

A \=@= B :- \+ A =@= B.

cyclic_term(Term) :- \+ acyclic_term(Term).

numbervars(Term, Start, End) :- term_variables(Term, Variables), foldl('$number_var', Variables, Start, End).
'$number_var'('$VAR'(N), N, Next) :- Next is N + 1.

open(File, Mode, Stream) :- open(File, Mode, Stream, []).
close(Stream) :- close(Stream, []).
read(Term) :- read_term(Term, []).
read(Stream, Term) :- read_term(Stream, Term, []).
put_byte(Byte) :- current_output(Stream), put_byte(Stream, Byte).
flush_output :- current_output(Stream), flush_output(Stream).
at_end_of_stream :- current_input(Stream), at_end_of_stream(Stream).
format(Template) :- format(Template, []).
tab(Count) :- N is max(0, Count), format('~*c', [N, 32]).

stream_property(Stream, Property) :-
    '$stream_properties'(Stream, All),
    (   \+ memberchk(Property, [file_name(_), mode(_), input, output, alias(_), position(_), end_of_stream(_),
                                eof_action(_), reposition(_), type(_)])
    ->  domain_error(stream_property, Property)
    ;   member(Stream-Property, All)
    ).

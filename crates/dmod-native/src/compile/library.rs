//! Compiles calls to the rest of the library: through `prelude.pl`, or as single goals for the engine.

use dmod_logic::{Cell, Clause, Library, Variables, expand_goal};
use dmod_syntax::Term;

use super::compiler::{Compiler, Compiling, NOT_GROUND, READS_THE_PAST, Scope, Source, TOO_LARGE};

use crate::instruction::Operation;

static PRELUDE: Library = Library::new(include_str!("prelude.pl"));

/// The predicates that have no effects and call none of the program's.
const PURE: &str = "\
    == =.. @< @> @=< @>= append arg assoc_to_keys assoc_to_list assoc_to_values atom atom_chars atom_codes atom_concat \
    atom_length atom_number atomic atomic_list_concat between callable char_code compare compound copy_term del_assoc \
    del_min_assoc delete downcase_atom edge_draw edge_solution empty_assoc entity_freeze entity_keep entity_recall \
    entity_stamped entity_thaw entity_time flatten float functor gen_assoc get_assoc group_pairs_by_key integer intersection \
    is_list keyed_insert keyed_select keysort last length list_to_assoc list_to_ord_set list_to_set max_assoc max_list \
    max_member min_assoc min_list min_member msort must_be nextto nth0 nth1 number number_codes numlist ord_add_element \
    ord_del_element ord_intersection ord_memberchk ord_subset ord_subtract ord_union pairs_keys pairs_keys_values \
    pairs_values permutation plus prefix put_assoc rational reverse same_length select selectchk sort sub_atom subset \
    subtract succ sum_list sumlist time_history union upcase_atom value without_every without_first";
/// Those that call their first argument.
const HIGHER_ORDER: &str = "exclude foldl include maplist partition predsort";
const PRINTING: &str = "format nl portray_clause print put_byte put_char put_code tab write write_canonical write_term writeln writeq";

fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

/// The prelude's clause for a goal, if the arguments that it needs are ground.
fn in_prelude(goal: &Term, scope: &Scope) -> Option<&'static Clause> {
    let clauses = PRELUDE.clauses();
    let place = clauses.iter().position(|clause| clause.head.indicator() == goal.indicator())?;
    let inputs = clauses[place.checked_sub(1)?].head.args().get(1)?.as_i64()?;
    let (inputs, outputs) = goal.args().split_at(inputs as usize);
    let is_plain = |term: &Term| !matches!(scope.source(term), Some(Source::History(_)));
    let fits = inputs.iter().all(|input| scope.is_ground(input) && is_plain(input))
        && outputs
            .iter()
            .all(|output| scope.is_ground(output) || !output.is_var() || scope.is_unbound(output));
    fits.then_some(&clauses[place])
}

impl Compiler<'_, '_> {
    pub fn is_in_prelude(&self) -> bool {
        self.inlined
            .last()
            .is_some_and(|&clause| PRELUDE.clauses().as_ptr_range().contains(&std::ptr::from_ref(clause)))
    }

    pub fn library_call(&mut self, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        let (name, arguments) = goal.parts().unwrap_or(("", &[]));
        if let ("$library", [inner]) = (name, arguments)
            && self.is_in_prelude()
        {
            return self.ask_engine(inner, inner.args(), scope);
        } else if let Some(clause) = in_prelude(goal, scope) {
            return self.inline(&[clause], goal, scope);
        }
        let reads_the_past = |term: &Term| matches!(scope.source(term), Some(Source::History(_)));
        if goal.subterms().any(reads_the_past)
            && !matches!(name, "value" | "time_history")
            && !is_among(HIGHER_ORDER, name)
        {
            self.give_up(READS_THE_PAST)
        } else if is_among(PURE, name) {
            self.ask_engine(goal, arguments, scope)
        } else if is_among(HIGHER_ORDER, name) && !arguments.is_empty() && !self.may_print() {
            self.ask_engine(goal, &arguments[1..], scope)
        } else {
            self.give_up(if is_among(PRINTING, name) { "prints" } else { "needs the general engine" })
        }
    }

    /// Output would be repeated if the fast path gave up after it.
    fn may_print(&mut self) -> bool {
        let core = self.program.core;
        *self.program.prints.get_or_insert_with(|| {
            let mut terms =
                core.clauses.iter().flat_map(|clause| clause.head.subterms().chain(clause.body.subterms()));
            !core.dynamic.is_empty()
                || terms.any(|term| term.parts().is_some_and(|(name, _)| is_among(PRINTING, name)))
        })
    }

    /// A goal with a variable in place of each concatenation among its arguments, which are made first.
    fn without_chains(&mut self, goal: &Term, scope: &mut Scope) -> Compiling<Term> {
        let mut arguments = Vec::new();
        for argument in goal.args() {
            let mut plain = argument.clone();
            if argument.subterms().any(|term| scope.chain(term).is_some()) {
                plain = self.variable();
                let built = self.build(argument, scope)?;
                self.matches(&plain, built, scope)?;
            }
            arguments.push(plain);
        }
        Ok(goal.with_args(arguments))
    }

    /// Has the engine solve one goal. It must make the variables of `outputs` ground, but for blanks.
    pub fn ask_engine(&mut self, goal: &Term, outputs: &[Term], scope: &mut Scope) -> Compiling<()> {
        self.is_sure = false;
        let goal = &self.without_chains(goal, scope)?;
        let (inputs, unbound): (Vec<&Term>, Vec<&Term>) =
            goal.variables().into_iter().partition(|var| scope.source(var).is_some());
        if !unbound.iter().all(|var| scope.is_unbound(var)) {
            return self.give_up(NOT_GROUND);
        }
        let is_wanted =
            |var: &&Term| !var.is_anonymous() && outputs.iter().any(|output| output.mentions(var));
        let answer = Term::app("answer", unbound.into_iter().filter(is_wanted).cloned());
        let expanded = if scope.dialect.functions { expand_goal(goal) } else { goal.clone() };
        let whole =
            Term::app("goal", [expanded, answer.clone()].into_iter().chain(inputs.iter().copied().cloned()));
        let program = &mut *self.program;
        let built = program.heap.temporarily(|heap| {
            heap.build(&whole, &mut program.atoms, &mut Variables::new()).map(|whole| heap.record(whole))
        });
        let Ok(record) = built else { return self.give_up(TOO_LARGE) };
        program.code.library_goals.push(record);
        let number = program.code.library_goals.len() - 1;
        let inputs: Vec<Source> = inputs.iter().filter_map(|var| scope.source(var)).collect();
        let inputs = self.slots_of(&inputs)?;
        let start = Source::Constant(Cell::count(0));
        let found = self.repeat(start, |place| Operation::NextAnswer(place, number, inputs))?;
        self.matches(&answer, found, scope)?;
        scope.lose_track_of(goal);
        Ok(())
    }
}

//! Which variables have values at some point of a process, as far as its text shows.

use dmod_logic::{goal_arguments, is_comparison};
use dmod_syntax::{Diagnostic, Term, descend};

use super::lexicon::Lexicon;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Binding {
    Ground,
    /// A goal has had it, and may have left some of it open.
    Doubtful,
    /// Only some ways through a choice give it a value. That choice stood within so many others.
    Partly(usize),
}

/// A variable that is not listed is unbound.
#[derive(Clone, Default)]
pub(super) struct Bindings {
    known: Vec<(Term, Binding)>,
    /// How many choices the point stands within.
    pub depth: usize,
}

impl Bindings {
    pub fn of(&self, var: &Term) -> Option<Binding> {
        self.known.iter().find(|known| known.0 == *var).map(|known| known.1)
    }

    pub fn variables(&self) -> impl Iterator<Item = &Term> {
        self.known.iter().map(|known| &known.0)
    }

    pub fn is_ground(&self, term: &Term) -> bool {
        term.variables().into_iter().all(|var| self.of(var) == Some(Binding::Ground))
    }

    /// Whether a variable of the term is neither surely ground nor surely unbound.
    pub fn is_in_doubt(&self, term: &Term) -> bool {
        term.variables().into_iter().any(|var| self.of(var).is_some_and(|binding| binding != Binding::Ground))
    }

    pub fn bind(&mut self, term: &Term, binding: Binding) {
        for var in term.variables() {
            match self.known.iter_mut().find(|known| known.0 == *var) {
                Some(known) if binding == Binding::Ground => known.1 = binding,
                Some(_) => {}
                None => self.known.push((var.clone(), binding)),
            }
        }
    }

    pub fn forget(&mut self, var: &Term) {
        self.known.retain(|known| known.0 != *var);
    }

    /// What is kept across a wait must be ground.
    pub fn settle_doubts(&mut self) {
        for known in self.known.iter_mut().filter(|known| known.1 == Binding::Doubtful) {
            known.1 = Binding::Ground;
        }
    }

    /// What is known where two ways through a choice meet.
    pub fn merge(&mut self, other: &Bindings) {
        let partly = Binding::Partly(self.depth);
        for (var, own) in &mut self.known {
            *own = match (*own, other.of(var)) {
                (own, Some(other)) if own == other => own,
                (Binding::Partly(_), _) | (_, None | Some(Binding::Partly(_))) => partly,
                _ => Binding::Doubtful,
            };
        }
        for var in other.variables() {
            self.bind(var, partly);
        }
    }
}

/// Follows goals, and warns of variables that are used too soon.
pub(super) struct Learner<'a> {
    pub lexicon: &'a Lexicon,
    pub warnings: &'a mut Vec<Diagnostic>,
}

impl Learner<'_> {
    /// Notes that an expression needs all its variables.
    pub fn require(&mut self, expression: &Term, bindings: &mut Bindings) {
        for var in expression.variables() {
            let fault = match bindings.of(var) {
                None => "has no value here",
                // A later choice may well keep to the way that gave it one.
                Some(Binding::Partly(depth)) if bindings.depth <= depth => {
                    "has no value here unless a choice gave it one"
                }
                _ => continue,
            };
            let warning = Diagnostic::warning(var.span, format!("`{}` {fault}", var.abridged()));
            self.warnings.push(
                warning.with_help("a variable gets its value from the head, or from an earlier goal or step; what a turn of a loop gives it is gone after that turn"),
            );
        }
        bindings.bind(expression, Binding::Ground);
    }

    /// The same for the parts of a pattern that are computed.
    pub fn require_operands(&mut self, pattern: &Term, bindings: &mut Bindings) {
        let mut pending = vec![pattern];
        while let Some(term) = pending.pop() {
            if self.lexicon.is_operation(term) || matches!(term.indicator(), Some(("sample", 1 | 2))) {
                self.require(term, bindings);
            } else {
                pending.extend(term.args().iter().rev());
            }
        }
    }

    pub fn learn(&mut self, goal: &Term, bindings: &mut Bindings) {
        let Some((name, arguments)) = goal.parts() else { return bindings.bind(goal, Binding::Doubtful) };
        match (name, arguments) {
            ("," | "&" | "*->", [a, b]) => descend(|| {
                self.learn(a, bindings);
                self.learn(b, bindings);
            }),
            (";" | "or", [a, b]) => self.either([a, b], bindings),
            ("->", [_, _]) => self.either([goal, &Term::atom("true")], bindings),
            ("ignore", [inner]) => self.either([inner, &Term::atom("true")], bindings),
            ("once", [inner]) => descend(|| self.learn(inner, bindings)),
            ("is", [result, value]) => {
                self.require(value, bindings);
                bindings.bind(result, Binding::Ground);
            }
            (_, [_, _]) if is_comparison(name) => self.require(goal, bindings),
            ("==" | "\\==", [a, _]) if a.is_var() && !a.is_anonymous() && bindings.of(a).is_none() => {
                self.require(a, &mut bindings.clone());
            }
            ("==" | "\\==" | "\\=", [_, _]) => self.require_operands(goal, bindings),
            ("=", [a, b]) => {
                self.require_operands(goal, bindings);
                let is_ground = bindings.is_ground(a) || bindings.is_ground(b);
                bindings.bind(goal, if is_ground { Binding::Ground } else { Binding::Doubtful });
            }
            ("\\+" | "not", [_]) | ("forall", [_, _]) | ("findall" | "aggregate_all", [_, _, _]) => {
                let mut inside = bindings.clone();
                for &index in goal_arguments(name, arguments.len()) {
                    descend(|| self.learn(&arguments[index], &mut inside));
                }
                if let [template, _, result] = arguments {
                    bindings.bind(
                        result,
                        if inside.is_ground(template) { Binding::Ground } else { Binding::Doubtful },
                    );
                }
            }
            ("var" | "nonvar" | "ground", [_]) => {}
            _ if self.gives_ground_values(goal, bindings) => bindings.bind(goal, Binding::Ground),
            _ => bindings.bind(goal, Binding::Doubtful),
        }
    }

    fn either(&mut self, arms: [&Term; 2], bindings: &mut Bindings) {
        let [first, second] = arms.map(|arm| {
            let mut own = bindings.clone();
            own.depth += 1;
            let goals = match arm.parts() {
                Some(("->", both @ [_, _])) => both,
                _ => std::slice::from_ref(arm),
            };
            for goal in goals {
                descend(|| self.learn(goal, &mut own));
            }
            own.depth -= 1;
            own
        });
        *bindings = first;
        bindings.merge(&second);
    }

    fn gives_ground_values(&self, goal: &Term, bindings: &Bindings) -> bool {
        match goal.parts() {
            _ if self.lexicon.is_defined(goal) => self.lexicon.is_table(goal),
            Some(("between", [_, _, _]) | ("occurred", [_])) => true,
            Some(
                ("member" | "memberchk", [_, list]) | ("length", [list, _]) | ("nth0" | "nth1", [_, list, _]),
            ) => bindings.is_ground(list),
            _ => false,
        }
    }
}

//! Ends each path of a rule with its own `Yield`, so that alternatives which cannot fail need no backtracking.

use super::{Operation, Source};

/// Makes the operations yield `results` wherever they reach their end.
pub(super) fn end_with(operations: &mut Vec<Operation>, mut results: [Source; 4]) {
    while let Some(&Operation::Set { to, from }) = operations.last() {
        results = results.map(|source| if source == Source::Slot(to) { from } else { source });
        operations.pop();
    }
    match operations.last_mut() {
        Some(Operation::Fail | Operation::GiveUp) => {}
        Some(Operation::If { then, otherwise, .. }) => {
            [then, otherwise].into_iter().for_each(|arm| end_with(arm, results))
        }
        Some(Operation::Either { arms, .. }) => {
            arms.iter_mut().for_each(|arm| end_with(arm, results));
            if !arms.is_empty()
                && arms.iter().all(|arm| {
                    arm[..arm.len() - 1].iter().all(always_goes_on)
                        && matches!(arm.last(), Some(Operation::Fail))
                })
            {
                let joined: Vec<Operation> =
                    std::mem::take(arms).into_iter().flatten().filter(always_goes_on).collect();
                operations.pop();
                operations.extend(joined.into_iter().chain([Operation::Fail]));
            }
        }
        _ => operations.extend([Operation::Yield(Box::new(results)), Operation::Fail]),
    }
}

/// Whether an operation goes on exactly once, unless it gives up.
fn always_goes_on(operation: &Operation) -> bool {
    use Operation::{Binary, Build, Load, Sample, Set, Unary, Value, Yield};
    matches!(
        operation,
        Set { .. }
            | Load { .. }
            | Build { .. }
            | Unary { .. }
            | Binary { .. }
            | Value { .. }
            | Sample { .. }
            | Yield(_)
    )
}

//! The surroundings of a solve that only serves the main one.

use levelcut_blocks::Run;

/// The observer does not hear of such a solve, since its bounds are not the system's.
pub(super) fn side_run<'r>(run: &'r mut Run<'_>) -> Run<'r> {
    run.part().with_observer(|_| {})
}

//! The detector that ends each round of owner routing. It may be the user's, so it is not trusted.

use std::any::type_name;
use std::fmt;

use super::{Marking, Round};
use crate::termination::{Detector, DetectorKind, DetectorVisitor, JobSystem};

/// A round of marking, compiled for one detector.
pub(crate) struct Detection {
    name: &'static str,
    pub(super) round: fn(&mut Marking<'_>, &Round),
}

impl Detection {
    pub(crate) fn by<D: Detector + 'static>() -> Self {
        Self { name: type_name::<D>(), round: |marking, round| marking.owner_round::<D>(round) }
    }

    pub(crate) fn built_in(kind: DetectorKind) -> Self {
        struct Compile;
        impl DetectorVisitor for Compile {
            type Output = Detection;

            fn visit<D: Detector + 'static>(self) -> Detection {
                Detection::by::<D>()
            }
        }
        kind.visit(Compile)
    }
}

impl fmt::Debug for Detection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// Panics if the round that used `jobs` has lost any work.
///
/// Whatever the detector says, a worker returns only with empty outboxes, and with its grey cells
/// scanned or left for the next round. So a job on a queue is all that an early report can lose.
pub(super) fn require_complete<J, D>(jobs: &JobSystem<J, D>) {
    let workers: usize = jobs.workers_with_jobs();
    assert!(
        workers == 0,
        "the detector {} reported termination while jobs were queued for {workers} of the workers; \
         nothing was freed",
        type_name::<D>()
    );
}

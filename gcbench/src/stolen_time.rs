//! Time for which a virtual machine was ready to run and its host ran something else. It delays
//! every wake-up, which can reverse the order of the detectors.

/// A smaller share goes unmentioned.
const NOTABLE_SHARE: f64 = 0.1;
/// Fewer ticks, of 10 ms each, are too small a sample.
const MIN_TICKS: u64 = 100;

/// The system's clock ticks since it started, over all cores.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ticks {
    busy: u64,
    stolen: u64,
}

impl Ticks {
    /// `None` where the system does not report stolen time.
    pub fn now() -> Option<Self> {
        if !cfg!(target_os = "linux") {
            return None;
        }
        Self::parse(&std::fs::read_to_string("/proc/stat").ok()?)
    }

    fn parse(stat: &str) -> Option<Self> {
        let fields: &str = stat.lines().next()?.strip_prefix("cpu ")?;
        let ticks: Vec<u64> =
            fields.split_whitespace().map_while(|field| field.parse().ok()).collect();
        let [user, nice, system, _idle, _io_wait, hard_irq, soft_irq, stolen, ..] = ticks[..]
        else {
            return None;
        };
        let busy: u64 =
            [user, nice, system, hard_irq, soft_irq].into_iter().fold(0, u64::saturating_add);
        Some(Self { busy, stolen })
    }

    /// A warning, if the host took a notable share of the time wanted since `start`.
    pub fn warning_since(self, start: Self) -> Option<String> {
        let stolen: u64 = self.stolen.checked_sub(start.stolen)?;
        let wanted: u64 = self.busy.checked_sub(start.busy)?.checked_add(stolen)?;
        let share: f64 = stolen as f64 / wanted as f64;
        (wanted >= MIN_TICKS && share >= NOTABLE_SHARE).then(|| {
            format!(
                "note: this virtual machine's host took {:.0}% of its processor time, so these \
                 times are those of a busy machine",
                100.0 * share
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Ticks;

    #[test]
    fn the_total_line_gives_busy_and_stolen_ticks() {
        let stat = "cpu  100 2 30 9000 70 4 5 600 0 0\ncpu0 1 1 1 1 1 1 1 1 0 0\n";
        assert_eq!(Ticks::parse(stat), Some(Ticks { busy: 141, stolen: 600 }));
        for other in ["", "cpu  100 2 30 9000", "cpu  1 2 x 4 5 6 7 8 9", "intr 1 2 3 4 5 6 7 8"] {
            assert_eq!(Ticks::parse(other), None, "{other:?}");
        }
    }

    #[test]
    fn only_a_large_share_of_a_long_run_is_noted() {
        let warning =
            |busy, stolen| Ticks { busy, stolen }.warning_since(Ticks { busy: 1000, stolen: 1000 });
        assert!(warning(1300, 1100).unwrap().contains(" 25% "));
        assert_eq!(warning(1300, 1030), None);
        assert_eq!(warning(1030, 1030), None);
        assert_eq!(warning(1000, 1000), None);
        assert_eq!(warning(2000, 0), None);
    }
}

//! What else the machine did during a measurement. A busy core or a busy host delays every
//! wake-up, which changes the ratios between the detectors.

use std::fmt;

use serde::Serialize;

/// A smaller share of the processor time draws no warning.
const NOTABLE_SHARE: f64 = 0.1;
/// Fewer ticks, of 10 ms each, are too small a sample for a warning.
const MIN_TICKS: u64 = 100;

/// A figure is `None` where the system does not report it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Conditions {
    /// The one-minute load average when the measurement began.
    pub load_average: Option<f64>,
    /// The share of all the cores' time that went to other programs.
    pub others_share: Option<f64>,
    /// The share of the time wanted for which a virtual machine's host ran something else.
    pub stolen_share: Option<f64>,
    #[serde(skip)]
    is_long_enough: bool,
}

/// Watches the machine from the start of a measurement.
#[derive(Clone, Copy, Debug)]
pub struct Observer {
    load_average: Option<f64>,
    start: Option<Ticks>,
}

impl Observer {
    pub fn start() -> Self {
        let load_average = cfg!(unix).then(|| sysinfo::System::load_average().one);
        Self { load_average, start: Ticks::now() }
    }

    pub fn conditions(self) -> Conditions {
        let shares = self.start.and_then(|start| Ticks::now()?.since(start));
        Conditions { load_average: self.load_average, ..shares.unwrap_or_default() }
    }
}

impl Conditions {
    /// A sentence, if the machine was busy enough to matter.
    pub fn warning(&self) -> Option<String> {
        let culprits = [
            ("this virtual machine's host", self.stolen_share),
            ("other programs", self.others_share),
        ];
        let (culprit, share) = (culprits.into_iter())
            .filter_map(|(culprit, share)| Some((culprit, share?)))
            .find(|&(_, share)| self.is_long_enough && share >= NOTABLE_SHARE)?;
        Some(format!("The machine was busy: {culprit} took {:.0}% of its time.", 100.0 * share))
    }
}

/// For example "load average 0.12, other programs 1%, stolen time 0%".
impl fmt::Display for Conditions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = |name: &str, share: f64| format!("{name} {:.0}%", 100.0 * share);
        let parts = [
            self.load_average.map(|load| format!("load average {load:.2}")),
            self.others_share.map(|share| percent("other programs", share)),
            self.stolen_share.map(|share| percent("stolen time", share)),
        ];
        let text = Vec::from_iter(parts.into_iter().flatten()).join(", ");
        formatter.write_str(if text.is_empty() { "load unknown" } else { &text })
    }
}

/// The system's clock ticks since it started, over all cores.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Ticks {
    busy: u64,
    idle: u64,
    stolen: u64,
    /// The busy ticks of this process and of the children that it has waited for.
    own: u64,
}

impl Ticks {
    fn now() -> Option<Self> {
        if !cfg!(target_os = "linux") {
            return None;
        }
        let read = |path: &str| std::fs::read_to_string(path).ok();
        Self::parse(&read("/proc/stat")?, &read("/proc/self/stat")?)
    }

    fn parse(system: &str, process: &str) -> Option<Self> {
        let fields = system.lines().next()?.strip_prefix("cpu ")?.split_whitespace();
        let ticks: Vec<u64> = fields.map_while(|field| field.parse().ok()).collect();
        let [user, nice, kernel, idle, io_wait, hard_irq, soft_irq, stolen, ..] = ticks[..] else {
            return None;
        };
        // The program's name, which ends at the last bracket, may hold spaces.
        let times = process.rsplit_once(')')?.1.split_whitespace().skip(11).take(4);
        let own = times.map(|field| field.parse::<u64>().ok()).sum::<Option<u64>>()?;
        let busy = user + nice + kernel + hard_irq + soft_irq;
        Some(Self { busy, idle: idle + io_wait, stolen, own })
    }

    fn since(self, start: Self) -> Option<Conditions> {
        let busy = self.busy.checked_sub(start.busy)?;
        let stolen = self.stolen.checked_sub(start.stolen)?;
        let all = busy + stolen + self.idle.saturating_sub(start.idle);
        let others = busy.saturating_sub(self.own.checked_sub(start.own)?);
        Some(Conditions {
            load_average: None,
            others_share: Some(others as f64 / all.max(1) as f64),
            stolen_share: Some(stolen as f64 / (busy + stolen).max(1) as f64),
            is_long_enough: busy + stolen >= MIN_TICKS,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Ticks;

    const PROCESS: &str = "7 (a b) c) R 1 7 7 0 -1 4194304 80 0 0 0 11 22 3 4 20 0 1 0";

    #[test]
    fn the_ticks_come_from_the_total_line_and_the_process() {
        let stat = "cpu  100 2 30 9000 70 4 5 600 0 0\ncpu0 1 1 1 1 1 1 1 1 0 0\n";
        let ticks = Ticks { busy: 141, idle: 9070, stolen: 600, own: 40 };
        assert_eq!(Ticks::parse(stat, PROCESS), Some(ticks));
        for other in ["", "cpu  100 2 30 9000", "cpu  1 2 x 4 5 6 7 8 9", "intr 1 2 3 4 5 6 7 8"] {
            assert_eq!(Ticks::parse(other, PROCESS), None, "{other:?}");
        }
    }

    #[test]
    fn only_a_large_share_of_a_long_run_draws_a_warning() {
        let start = Ticks { busy: 1000, idle: 0, stolen: 1000, own: 0 };
        let warning =
            |busy, stolen, own| Ticks { busy, idle: 100, stolen, own }.since(start)?.warning();
        assert!(warning(1300, 1100, 300).unwrap().contains("host took 25% "));
        assert!(warning(1300, 1000, 100).unwrap().contains("programs took 50% "));
        assert_eq!(warning(1300, 1030, 300), None);
        assert_eq!(warning(1030, 1030, 0), None);
        assert_eq!(warning(1000, 1000, 0), None);
        assert_eq!(warning(2000, 0, 0), None);
    }
}

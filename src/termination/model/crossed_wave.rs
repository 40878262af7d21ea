//! The four-counter method's reason for a second wave, as one fixed schedule. A search of the whole
//! protocol needs too many preemptions to reach it.

use super::fixed_queues::Fixed;
use super::scenario::EARLY;
use super::{checks, explore};
use crate::termination::{Detector, FourCounter, Sleep, Tally, Verdict};

/// Worker 1 is woken behind the wave, and answers worker 2, whose counts then balance.
fn crossed_wave() {
    let (counter, queues) = (FourCounter::new(3), &Fixed { is_empty: true });
    let mut monitor = counter.monitor().unwrap();
    let mut ask = || monitor.answer(counter.query(monitor.query(), &mut Tally::default()));
    let sleep = |worker| {
        assert_eq!(counter.try_sleep(worker, queues, &mut Tally::default()), Sleep::Asleep);
    };
    let pass = |from, to| {
        counter.before_send(&mut Tally::for_worker(from));
        counter.received(&mut Tally::for_worker(to));
    };
    sleep(0);
    sleep(1);
    assert_eq!([ask(), ask()], [Verdict::Continue; 2]);
    counter.wake_up(1, queues, &mut Tally::default());
    pass(2, 1);
    pass(1, 2);
    sleep(2);
    assert!((0..20).all(|_| ask() != Verdict::Terminated), "{EARLY}");
    sleep(1);
    assert!((0..20).any(|_| ask() == Verdict::Terminated));
}

checks! {
    one_balanced_wave_of_the_four_counter_proves_nothing:
        explore("FourCounter, crossed wave", 3, (0, 0), crossed_wave), NoSecondWave => [EARLY];
}

//! Real engines on one store, under faults that a seed decides, checked against the three promises: no call is
//! held up, no two live calls share a key, and no PSAP is shown another caller's position. Once the faults stop,
//! every key must come back.
//!
//! `GMLC_SEEDS=4711..4712 cargo test -p gmlc --lib simulation` repeats one seed.

mod callers;
mod nodes;

use std::{collections::BTreeMap, ops::Range, time::Duration};

use gmlc_proto::Timestamp;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use self::{
    callers::{Callers, Move},
    nodes::{Fault, Nodes, Work},
};

/// No message is delayed for longer. One that arrives after its caller's next call has begun cannot be told
/// from a message of that call, so callers wait longer than this before they dial again.
const LONGEST_DELAY: Duration = Duration::from_secs(3);

/// What a broken promise is reported as.
type Verdict = Result<(), String>;

/// A mistake put into the store or the shell, to show that the simulation notices.
#[derive(Clone, Copy, Debug, PartialEq)]
enum PlantedBug {
    /// Now and then the store acknowledges a commit that it has not made.
    ForgetfulCommit,
    /// Nodes do not take turns.
    NoLock,
    /// A node is not told what the others have written.
    NoChangeFeed,
    /// A fix is given to the call that asked last.
    CrossedPsl,
    /// The shell sleeps past its deadlines.
    LateTimers,
    /// Calls whose release was lost are never ended.
    NoExpiry,
}

enum Happening {
    Caller(Move),
    /// For the node in that place, if it is still the same run of it.
    Node {
        place: usize,
        run: u32,
        work: Work,
    },
    Fault(Fault),
}

/// Time, chance, and what is still to happen.
struct Fate {
    now: Timestamp,
    agenda: BTreeMap<(Timestamp, u64), Happening>,
    scheduled: u64,
    dice: ChaCha8Rng,
    /// Faults and new calls stop at this time.
    calm_from: Timestamp,
    /// The chance that a message is lost, and also that it is repeated, and that it is late.
    unreliability: f64,
    planted: Option<PlantedBug>,
}

impl Fate {
    fn after(&mut self, delay: Duration, happening: Happening) {
        self.scheduled += 1;
        self.agenda.insert((self.now + delay, self.scheduled), happening);
    }

    fn millis(&mut self, range: Range<u64>) -> Duration {
        Duration::from_millis(self.dice.random_range(range))
    }

    fn mishap(&mut self) -> bool {
        self.now < self.calm_from && self.dice.random_bool(self.unreliability)
    }

    /// The delay of each copy of a message that arrives: none, one or two.
    fn transit(&mut self) -> Vec<Duration> {
        let copies = usize::from(!self.mishap()) + usize::from(self.mishap());
        let mut delay =
            || if self.mishap() { self.millis(0..LONGEST_DELAY.as_millis() as u64) } else { self.millis(0..10) };
        std::iter::repeat_with(&mut delay).take(copies).collect()
    }
}

/// Plays one seed, and returns how many calls it placed.
fn play(seed: u64, planted: Option<PlantedBug>) -> Result<usize, String> {
    let mut dice = ChaCha8Rng::seed_from_u64(seed);
    let start = Timestamp::from_unix_millis(1_800_000_000_000);
    let calm_from = start + Duration::from_secs(dice.random_range(15..45));
    let unreliability = [0.0, 0.02, 0.1, 0.25][dice.random_range(0..4)];
    let mut fate = Fate { now: start, agenda: BTreeMap::new(), scheduled: 0, dice, calm_from, unreliability, planted };
    let mut nodes = Nodes::start(&mut fate);
    let mut callers = Callers::start(&mut fate, &nodes);

    let end = calm_from + nodes::TIME_TO_SETTLE;
    let mut run = || {
        while let Some(((now, _), happening)) = fate.agenda.pop_first().filter(|&((now, _), _)| now < end) {
            fate.now = now;
            match happening {
                Happening::Caller(step) => callers.act(step, &mut fate, &nodes)?,
                Happening::Node { place, run, work } => nodes.work(place, run, work, &mut fate, &mut callers)?,
                Happening::Fault(fault) => nodes.suffer(fault, &mut fate),
            }
        }
        nodes.check_settled(fate.now)
    };
    let verdict = run();
    verdict
        .map(|()| callers.calls_placed())
        .map_err(|broken| format!("seed {seed}, after {:?}: {broken}", fate.now.since(start)))
}

#[test]
fn the_promises_hold_under_faults() {
    let seeds = std::env::var("GMLC_SEEDS").unwrap_or_else(|_| "0..200".into());
    let (first, end) = seeds.split_once("..").expect("GMLC_SEEDS is a range such as 0..200");
    let (seeds, threads): (Range<u64>, _) = (first.parse().unwrap()..end.parse().unwrap(), 2);
    let outcomes: Vec<_> = std::thread::scope(|scope| {
        let share = |skip| {
            let seeds = seeds.clone().skip(skip).step_by(threads);
            scope.spawn(|| seeds.map(|seed| play(seed, None)).collect::<Vec<_>>())
        };
        let shares: Vec<_> = (0..threads).map(share).collect();
        shares.into_iter().flat_map(|share| share.join().unwrap()).collect()
    });
    let broken: Vec<_> = outcomes.iter().filter_map(|outcome| outcome.clone().err()).take(5).collect();
    assert!(broken.is_empty(), "\n{}", broken.join("\n"));
    let calls: usize = outcomes.into_iter().flatten().sum();
    println!("seeds {seeds:?} placed {calls} calls");
    assert!(calls > 0);
}

#[test]
fn planted_bugs_are_caught() {
    for (bug, symptoms) in [
        (PlantedBug::ForgetfulCommit, &["lost", "share"][..]),
        (PlantedBug::NoLock, &["share"]),
        (PlantedBug::NoChangeFeed, &["lost", "share"]),
        (PlantedBug::CrossedPsl, &["was shown"]),
        (PlantedBug::LateTimers, &["held up"]),
        (PlantedBug::NoExpiry, &["not settled"]),
    ] {
        let broken =
            (0..1_000).find_map(|seed| play(seed, Some(bug)).err()).unwrap_or_else(|| panic!("{bug:?} was missed"));
        assert!(symptoms.iter().any(|symptom| broken.contains(symptom)), "{bug:?}: {broken}");
    }
}

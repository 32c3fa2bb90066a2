//! Subsystem status tests. An STP that has marked a subsystem as failed sends it nothing until one is answered.

use super::Subsystem;

const ALLOWED: u8 = 1;
const TEST: u8 = 3;

/// The answer to a management message, if it tests a subsystem that is here.
pub(in crate::ss7) fn answer_test(message: &[u8], ours: Subsystem) -> Option<Vec<u8>> {
    match *message {
        // The rest is the point code, of either width, and the multiplicity; both are echoed.
        [TEST, tested, ref rest @ ..]
            if (3..=4).contains(&rest.len()) && [ours, Subsystem::MANAGEMENT].contains(&Subsystem(tested)) =>
        {
            Some([&[ALLOWED, tested], rest].concat())
        }
        _ => None,
    }
}

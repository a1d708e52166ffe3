//! One step of every lane. It is all inlined, so that it is compiled for the instruction set of its caller.

use super::{Change, InLanes};
use crate::engines::simulation::random::{Stream, minus_ln};
use crate::math::tape::Lanes;

const WIDTH: usize = Lanes::WIDTH;
type Row = Lanes;

/// The state of every lane.
pub(super) struct Block {
    registers: Vec<Lanes>,
    streams: [Lanes<u64>; 4],
    pub time: Lanes,
    /// When the next jump is due, which is NaN after a fault, and the point on the running totals that picks it.
    pub due: Lanes,
    pick: Lanes,
    /// The wait at a total rate of 1, as a fraction.
    wait: [Lanes; 2],
    /// The time of the next row.
    pub horizon: Lanes,
    /// The value and the time of each peak.
    peaks: Vec<Lanes>,
}

impl Block {
    pub fn new(engine: &InLanes, values: &[f64]) -> Self {
        let (tape, zero) = (&engine.tape, Lanes::splat(0.0));
        Self {
            registers: tape.machine(values).registers[..tape.register_count()]
                .iter()
                .copied()
                .map(Lanes::splat)
                .collect(),
            streams: [Lanes::splat(0); 4],
            time: zero,
            due: zero,
            pick: zero,
            wait: [zero; 2],
            horizon: zero,
            peaks: vec![zero; 2 * (tape.outputs().len() - engine.jumps - 2)],
        }
    }

    pub fn restart(&mut self, lane: usize, start: &[f64], stream: Stream) {
        self.registers
            .iter_mut()
            .zip(start)
            .for_each(|(register, &count)| register[lane] = count);
        self.streams
            .iter_mut()
            .zip(stream.0)
            .for_each(|(words, word)| words[lane] = word);
        self.peaks.iter_mut().for_each(|peak| peak[lane] = f64::NEG_INFINITY);
        self.time[lane] = 0.0;
    }

    /// A lane's counts, then its peaks with their times counted from `origin`.
    pub fn read(&self, lane: usize, counters: usize, origin: f64, state: &mut Vec<f64>) {
        state.clear();
        state.extend(self.registers[..counters].iter().map(|register| register[lane]));
        self.peaks
            .chunks(2)
            .for_each(|peak| state.extend([peak[0][lane], origin + peak[1][lane]]));
    }

    /// Evaluates the rates and draws the next jump. Gives a bit for each lane that has a row to report, or a fault.
    #[inline(always)]
    pub fn draw(&mut self, engine: &InLanes) -> u64 {
        let [above, below] = &mut self.wait;
        draw_uniforms(&mut self.streams, above, &mut self.pick);
        // Short loops, since the processor overlaps the lanes of one loop but cannot see to the end of a long one.
        for lane in 0..WIDTH {
            (above[lane], below[lane]) = minus_ln(above[lane], f64::mul_add);
        }
        for instruction in &engine.instructions {
            instruction.run_lanes(&mut self.registers);
        }
        let outputs = &engine.tape.outputs()[engine.jumps..];
        for (peak, &register) in self.peaks.as_chunks_mut().0.iter_mut().zip(&outputs[2..]) {
            raise(peak, &self.registers[register.index()], &self.time);
        }
        let (total, alarm) = (&self.registers[outputs[0].index()], &self.registers[outputs[1].index()]);
        schedule(&self.wait, total, alarm, &self.time, &mut self.due, &mut self.pick);
        let mut waiting = 0;
        for lane in 0..WIDTH {
            let on_time = self.due[lane] <= self.horizon[lane];
            waiting |= u64::from(!on_time) << lane;
        }
        waiting
    }

    /// Applies the jump that each lane picked: the first whose running total is past `pick`.
    #[inline(always)]
    pub fn jump(&mut self, engine: &InLanes) {
        let (counts, rest) = self.registers.split_at_mut(engine.counters);
        for change in &engine.changes {
            apply(
                change,
                &mut counts[change.counter],
                &rest[change.total - engine.counters],
                &self.pick,
            );
        }
        self.time = self.due;
    }
}

// These are functions so that the compiler knows that their arguments do not overlap.

#[inline(always)]
fn draw_uniforms([a, b, c, d]: &mut [Lanes<u64>; 4], first: &mut Row, second: &mut Row) {
    for lane in 0..WIDTH {
        let mut stream = Stream([a[lane], b[lane], c[lane], d[lane]]);
        (first[lane], second[lane]) = stream.two_uniforms();
        [a[lane], b[lane], c[lane], d[lane]] = stream.0;
    }
}

#[inline(always)]
fn raise([highest, when]: &mut [Lanes; 2], value: &Row, time: &Row) {
    for lane in 0..WIDTH {
        let is_higher = value[lane] > highest[lane];
        when[lane] = std::hint::select_unpredictable(is_higher, time[lane], when[lane]);
        highest[lane] = std::hint::select_unpredictable(is_higher, value[lane], highest[lane]);
    }
}

#[inline(always)]
fn schedule([above, below]: &[Lanes; 2], total: &Row, alarm: &Row, time: &Row, due: &mut Row, pick: &mut Row) {
    for lane in 0..WIDTH {
        // Adding 0 turns a total of -0 into +0.
        let next = time[lane] + quotient(above[lane], below[lane].mul_add(total[lane], 0.0));
        due[lane] = if (alarm[lane] == 0.0) & (total[lane] < 1e290) {
            next
        } else {
            f64::NAN
        };
        pick[lane] *= total[lane];
    }
}

/// `a/b` to 1e-10, for `b` from +0 to 1e300, and above 1e300 for `b` = 0 and any wait. It is twice as quick as dividing.
///
/// Subtracting the bits gives a reciprocal r to 5%. With e = 1 - br, 1/b is r(1 + e)(1 + e²)(1 + e⁴)….
#[inline(always)]
fn quotient(a: f64, b: f64) -> f64 {
    let rough = f64::from_bits(0x7fde_6238_22fc_16e6_u64.wrapping_sub(b.to_bits()));
    let first = (-b).mul_add(rough, 1.0);
    let second = first * first;
    [first, second, second * second]
        .into_iter()
        .fold(a * rough, |value, error| value.mul_add(error, value))
}

#[inline(always)]
fn apply(&Change { early, late, .. }: &Change, count: &mut Row, total: &Row, pick: &Row) {
    for lane in 0..WIDTH {
        count[lane] += if pick[lane] < total[lane] { early } else { late };
    }
}

#[cfg(test)]
mod tests {
    use super::quotient;

    #[test]
    fn the_quotient_agrees_with_division() {
        for b in (-6000..6000).map(|step| 1.12_f64.powi(step)) {
            assert!((quotient(3.0, b) * b / 3.0 - 1.0).abs() < 1e-10, "at {b}");
        }
        assert!(quotient(4e-8, 0.0) > 1e300 && quotient(1e4, 0.0) > 1e300);
    }
}

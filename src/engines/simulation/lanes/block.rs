//! One step of every lane. It is all inlined, so that it is compiled for the instruction set of its caller.

use super::program::{Program, Stair};
use crate::engines::chance::{Fraction, Stream, minus_ln};
use crate::math::tape::{Lanes, Machine};

/// A total rate past this is a fault, since [`quotient`] could not divide by it.
const LARGEST_TOTAL: f64 = 1e290;

/// The state of every lane.
pub(super) struct Block {
    registers: Vec<Lanes>,
    /// The words of each lane's stream.
    streams: [Lanes<u64>; 4],
    /// The cells of the gathering.
    gathered: Vec<Lanes>,
    /// The time since `origin`.
    pub time: Lanes,
    origin: f64,
    /// The wait for the next jump, at a total rate of 1.
    wait: Fraction<Lanes>,
    /// When that jump is due. It is NaN after a fault.
    pub due: Lanes,
    /// The point on the running totals that picks it.
    pick: Lanes,
    /// The time of the next row, or other stop.
    pub horizon: Lanes,
}

impl Block {
    pub fn new(program: &Program, values: &[f64], origin: f64) -> Self {
        let zero = Lanes::splat(0.0);
        let machine = program.tape.machine(values);
        let registers = &machine.registers[..program.tape.register_count()];
        Self {
            registers: registers.iter().copied().map(Lanes::splat).collect(),
            streams: [Lanes::splat(0); 4],
            gathered: vec![zero; program.monitor.gathering.width()],
            time: zero,
            origin,
            wait: Fraction {
                above: zero,
                below: zero,
            },
            due: zero,
            pick: zero,
            horizon: zero,
        }
    }

    pub fn restart(&mut self, program: &Program, lane: usize, start: &[f64], stream: Stream) {
        for (position, register) in self.registers[..program.monitor.variables].iter_mut().enumerate() {
            register[lane] = start.get(position).copied().unwrap_or(0.0);
        }
        self.set_stream(lane, stream);
        for (cells, cell) in self.gathered.iter_mut().zip(program.monitor.gathering.start()) {
            cells[lane] = cell;
        }
        self.time[lane] = 0.0;
    }

    /// The model's own time in a lane.
    pub fn now(&self, lane: usize) -> f64 {
        self.origin + self.time[lane]
    }

    pub fn stream(&self, lane: usize) -> Stream {
        Stream {
            words: self.streams.each_ref().map(|words| words[lane]),
        }
    }

    pub fn set_stream(&mut self, lane: usize, stream: Stream) {
        for (words, word) in self.streams.iter_mut().zip(stream.words) {
            words[lane] = word;
        }
    }

    /// Gives one lane the parameters of `machine`, and what follows from them.
    pub fn set_constants(&mut self, lane: usize, program: &Program, machine: &Machine) {
        for register in program.tape.constant_registers() {
            self.registers[register][lane] = machine.registers[register];
        }
    }

    /// Puts a lane at `time`, where it sits out the next jump.
    pub fn halt(&mut self, lane: usize, time: f64) {
        self.time[lane] = time;
        self.due[lane] = time;
        self.pick[lane] = f64::INFINITY;
    }

    pub fn write(&mut self, lane: usize, counts: &[f64], gathered: &[f64]) {
        for (register, &count) in self.registers.iter_mut().zip(counts) {
            register[lane] = count;
        }
        for (cells, &cell) in self.gathered.iter_mut().zip(gathered) {
            cells[lane] = cell;
        }
    }

    /// Copies out what one lane holds.
    pub fn read(&self, lane: usize, counts: &mut [f64], gathered: &mut [f64]) {
        for (count, register) in counts.iter_mut().zip(&self.registers) {
            *count = register[lane];
        }
        for (cell, cells) in gathered.iter_mut().zip(&self.gathered) {
            *cell = cells[lane];
        }
    }

    /// Evaluates the rates and draws the next jump. Gives a bit for each lane that cannot simply make it.
    #[inline(always)]
    pub fn draw(&mut self, program: &Program) -> u64 {
        let Program { tape, monitor, .. } = program;

        // Short loops, since the processor overlaps the lanes of one loop but cannot see to the end of a long one.
        draw_uniforms(&mut self.streams, &mut self.wait.above, &mut self.pick);
        for lane in 0..Lanes::WIDTH {
            let wait = minus_ln(self.wait.above[lane], f64::mul_add);
            self.wait.above[lane] = wait.above;
            self.wait.below[lane] = wait.below;
        }
        if let Some(time) = tape.time_register() {
            self.registers[time.index()] = self.time;
        }
        for instruction in &program.instructions {
            instruction.run_lanes(&mut self.registers);
        }

        let inputs = tape
            .registers(monitor.inputs)
            .iter()
            .map(|input| &self.registers[input.index()]);
        monitor
            .gathering
            .observe_lanes(&mut self.gathered, inputs, &self.time, self.origin);

        let total = &self.registers[program.total.index()];
        let alarm = &self.registers[tape.register(monitor.raised).index()];
        schedule(&self.wait, total, alarm, &self.time, &mut self.due, &mut self.pick);

        let mut waiting = 0;
        for lane in 0..Lanes::WIDTH {
            let is_before_row = self.due[lane] <= self.horizon[lane];
            waiting |= u64::from(!is_before_row) << lane;
        }
        if let Some(certain) = program.certain {
            let certain = &self.registers[certain.index()];
            for lane in 0..Lanes::WIDTH {
                waiting |= u64::from(self.pick[lane] >= certain[lane]) << lane;
            }
        }
        waiting
    }

    /// Applies the jump that each lane picked.
    #[inline(always)]
    pub fn jump(&mut self, program: &Program) {
        for &(position, integrand) in &program.integrals {
            let heights = self.registers[integrand.index()];
            accrue(&mut self.registers[position], &heights, &self.time, &self.due);
        }

        let variables = program.monitor.variables;
        let (counts, results) = self.registers.split_at_mut(variables);
        for stair in &program.stairs {
            let running_total = &results[stair.running_total.index() - variables];
            climb(stair, &mut counts[stair.counter], running_total, &self.pick);
        }
        self.time = self.due;
    }
}

// These are functions, with an argument for each row, so that the compiler knows that the rows do not overlap.

#[inline(always)]
fn draw_uniforms([a, b, c, d]: &mut [Lanes<u64>; 4], first: &mut Lanes, second: &mut Lanes) {
    for lane in 0..Lanes::WIDTH {
        let mut stream = Stream {
            words: [a[lane], b[lane], c[lane], d[lane]],
        };
        [first[lane], second[lane]] = stream.two_uniforms();
        [a[lane], b[lane], c[lane], d[lane]] = stream.words;
    }
}

#[inline(always)]
fn schedule(wait: &Fraction<Lanes>, total: &Lanes, alarm: &Lanes, time: &Lanes, due: &mut Lanes, pick: &mut Lanes) {
    for lane in 0..Lanes::WIDTH {
        // Adding 0 turns a total of -0 into +0.
        let divisor = wait.below[lane].mul_add(total[lane], 0.0);
        let next = time[lane] + quotient(wait.above[lane], divisor);
        let is_sound = (alarm[lane] == 0.0) & (total[lane] < LARGEST_TOTAL);
        due[lane] = if is_sound { next } else { f64::NAN };
        pick[lane] *= total[lane];
    }
}

#[inline(always)]
fn accrue(integral: &mut Lanes, heights: &Lanes, time: &Lanes, due: &Lanes) {
    for lane in 0..Lanes::WIDTH {
        integral[lane] += heights[lane] * (due[lane] - time[lane]);
    }
}

#[inline(always)]
fn climb(&Stair { below, above, .. }: &Stair, count: &mut Lanes, running_total: &Lanes, pick: &Lanes) {
    for lane in 0..Lanes::WIDTH {
        count[lane] += if pick[lane] < running_total[lane] { below } else { above };
    }
}

/// `a/b` to 1e-10, for `b` from +0 to 1e300, and above 1e300 for `b` = 0 and any wait. It is twice as quick as dividing.
///
/// From a rough reciprocal r, and with e = 1 - br, 1/b is r(1 + e)(1 + e²)(1 + e⁴)….
#[inline(always)]
fn quotient(a: f64, b: f64) -> f64 {
    /// Subtracting the bits of a float from these gives its reciprocal to 5%.
    const RECIPROCAL_BITS: u64 = 0x7fde_6238_22fc_16e6;

    let rough = f64::from_bits(RECIPROCAL_BITS.wrapping_sub(b.to_bits()));
    let error = (-b).mul_add(rough, 1.0);
    let squared = error * error;

    let mut value = a * rough;
    for power in [error, squared, squared * squared] {
        value = value.mul_add(power, value);
    }
    value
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

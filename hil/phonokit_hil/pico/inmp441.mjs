// One or two INMP441 microphones on an I2S bus, edge by edge, after the datasheet:
//
// - WS is read at SCK's rising edge, with no set-up time. A frame has 64 clocks, each from 312 ns to 2 us long.
// - A word's first bit comes out at the falling edge after the rising one that saw WS change. It has 24 bits, and then
//   SD floats. The left microphone speaks while WS is low.
// - The words are zero for 2^18 clocks after power comes, and for 2^14 after the clock has stopped.
//
// Out of step with those rules, the microphones leave SD floating.

export const FLOATING = -1;
const SHORTEST_NANOS = 312, LONGEST_NANOS = 2004, STANDBY_NANOS = 1e6;

export class Inmp441 {
  /** `sample(side, nanos)` gives 24 bits, or null if there is no microphone on that side. */
  constructor(sample, onRestart) {
    this.sample = sample;
    this.onRestart = onRestart;
    this.sd = FLOATING;
    this.sck = this.side = this.clocks = this.roseAt = this.wakeClocks = 0;
    this.word = null;
    this.inStep = false;
    this.powerUp();
  }

  powerUp() {
    this.wakeClocks = 1 << 18;
  }

  drive(sck, ws, nanos) {
    if (sck && !this.sck) {
      this.rise(ws, nanos);
    } else if (!sck && this.sck) {
      this.sd = this.word !== null && this.clocks < 24 ? (this.word >> (23 - this.clocks)) & 1 : FLOATING;
    }
    this.sck = sck;
  }

  rise(ws, nanos) {
    const period = nanos - this.roseAt;
    this.roseAt = nanos;
    if (period > STANDBY_NANOS) {
      this.wakeClocks = Math.max(this.wakeClocks, 1 << 14);
      this.onRestart();
    }
    if (period < SHORTEST_NANOS || period > LONGEST_NANOS) this.inStep = false;
    if (this.wakeClocks) this.wakeClocks--;
    this.clocks++;
    if (ws !== this.side) {
      const word = this.inStep && this.clocks === 32 ? this.sample(ws, nanos) : null;
      this.word = word !== null && this.wakeClocks ? 0 : word;
      this.side = ws;
      this.clocks = 0;
      this.inStep = true;
    }
  }
}

// A Raspberry Pi Pico on rp2040js. Its USB serial port is standard input, and its options are one JSON argument.
//
// Not modelled: the second core, the radio, the flash chip's bus, USB's timing, and DTR.
import fs from 'node:fs';
import { RP2040, USBCDC } from 'rp2040js';
import { Core } from './core.mjs';
import { attachFlash } from './flash.mjs';
import { createHeap, guardDma } from './heap.mjs';
import { attachMicrophones, Sound } from './microphones.mjs';

const options = JSON.parse(process.argv[2]);
const LINE = 0, SLICE_NANOS = 500e3, REPORT_MS = 5, MOST_CATCH_UP_MS = 100;
const RESET = Symbol('The watchdog has reset the board');
const FLASH_START = 0x10000000, WATCHDOG = 0x40058, RING_OSCILLATOR = 0x40060;

// The counters go on from where the last process left them, as after a power cut.
const counterFile = fs.openSync(options.counters, 'r+'), counters = new Float64Array(5);
fs.readSync(counterFile, counters, 0, counters.byteLength, 0);
const [firstLag, firstSeconds, cycles, instructions, erases] = counters, counts = { cycles, instructions, erases };
const flashFile = fs.openSync(options.flash, 'r+'), sound = new Sound(options);
const bootrom = new Uint32Array(new Uint8Array(fs.readFileSync(new URL('bootrom.bin', import.meta.url))).buffer);
Error.stackTraceLimit = 0; // An idle line throws thousands of times a second.

function unlessBusy(transfer) {
  try {
    return transfer();
  } catch (error) {
    if (error.code === 'EAGAIN') return 0;
    throw error;
  }
}

/** Gives a function that hands the board its next packet. What the board sends to a full line is dropped. */
function attachUsb({ usbCtrl }) {
  const cdc = new USBCDC(usbCtrl);
  let wanted = null;
  cdc.onSerialData = (bytes) => bytes.length && unlessBusy(() => fs.writeSync(LINE, bytes));
  usbCtrl.onEndpointRead = (endpoint, size) => {
    if (endpoint === cdc.outEndpoint) wanted = Buffer.alloc(size);
  };
  return () => {
    const size = wanted && unlessBusy(() => fs.readSync(LINE, wanted));
    if (size) {
      const packet = wanted.subarray(0, size);
      wanted = null;
      usbCtrl.endpointReadDone(cdc.outEndpoint, packet);
    }
  };
}

/** After the watchdog has reset a board, it still says why, and its scratch registers are as they were. */
function start(oldWatchdog) {
  const mcu = new RP2040(), watchdog = mcu.peripherals[WATCHDOG];
  const fault = (what) => {
    const seconds = (sound.startNanos + mcu.clock.nanos) / 1e9;
    console.error(`${what}, after ${seconds.toFixed(3)} s (pc 0x${mcu.core.PC.toString(16)}).`);
    process.exit(options.faultStatus);
  };
  mcu.loadBootrom(bootrom);
  mcu.logger = { // rp2040js only logs what a real core faults on, and ignores SEV.
    debug() {},
    info: (_, text) => text === 'SEV' && (mcu.core.eventRegistered = true),
    warn: (_, text) => /not implemented yet/.test(text) && fault(text),
    error: (_, text) => /aligned/.test(text) && fault(text),
  };
  const core = new Core(mcu, counts, options.missCycles);
  const board = { clock: mcu.clock, core, watchdog, pollUsb: attachUsb(mcu) };
  const serveFlash = attachFlash(mcu, core, counts, flashFile, options.eraseMs);
  mcu.onBreak = (code) => serveFlash(code) || fault(`The firmware stopped at breakpoint ${code}`);
  attachMicrophones(mcu, sound);
  const readSio = mcu.sio.readUint32.bind(mcu.sio); // With no second core, its mailbox holds a 0 and no lock is taken.
  mcu.sio.readUint32 = (offset) => (offset === 0x50 ? 3 : offset === 0x58 ? 0 : offset >> 7 === 2 ? 1 : readSio(offset));
  mcu.peripherals[RING_OSCILLATOR].readUint32 = () => Math.round(Math.random()); // For os.urandom.
  watchdog.onWatchdogTrigger = () => {
    throw RESET;
  };
  if (oldWatchdog) Object.assign(watchdog, { reason: oldWatchdog.reason, scratchData: oldWatchdog.scratchData });
  mcu.core.PC = FLASH_START;
  guardDma(mcu, createHeap(mcu, core, options.symbols, options.heapShortBy), fault);
  return board;
}

// The board's clock never runs ahead of the computer's. It falls behind while the core is busy.
const nap = new Int32Array(new SharedArrayBuffer(4));
sound.startNanos = firstSeconds * 1e9;
for (let board = start(), lostMs = 0, reportedMs = 0; ; ) {
  board.pollUsb();
  try {
    board.core.runFor(SLICE_NANOS);
  } catch (thrown) {
    if (thrown !== RESET) throw thrown;
    sound.startNanos += board.clock.nanos;
    board = start(board.watchdog);
  }
  const seconds = (sound.startNanos + board.clock.nanos) / 1e9, nowMs = performance.now();
  const behindMs = nowMs - 1000 * (seconds - firstSeconds);
  lostMs = Math.max(lostMs, behindMs - MOST_CATCH_UP_MS);
  if (nowMs - reportedMs >= REPORT_MS) {
    reportedMs = nowMs;
    counters.set([firstLag + behindMs / 1000, seconds, counts.cycles, counts.instructions, counts.erases]);
    fs.writeSync(counterFile, counters, 0, counters.byteLength, 0);
    sound.exchangeFiles();
  }
  if (lostMs - behindMs > 2) Atomics.wait(nap, 0, 0, lostMs - behindMs);
}

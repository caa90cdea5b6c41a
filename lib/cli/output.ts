// Everything that `btc` prints goes through this file.
//
// Normally a write returns when the reader has taken it. That is the quickest way, but no handler
// of a signal can run meanwhile. A command that handles signals therefore writes in the background.

import { abortable, onAbort, sleep } from "../common/async.ts";
import { errnoOf } from "../common/errors.ts";
import { stringifyExact } from "../common/json.ts";
import { printable } from "../common/text.ts";
import { later, noColor, stderr, stdout } from "../runtime/mod.ts";
import type { OutputStream } from "../runtime/types.ts";

/** The numbers by which a terminal knows each style. */
const COLORS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

/** How long to wait before writing again to a full pipe that does not block. */
const RETRY_MS = 2;

/** How long a reader has after Ctrl-C or SIGTERM to take what is still unwritten. */
const GRACE_MS = 1000;

/** So many characters may wait in the background before a command has to wait too. */
const MAX_BACKLOG = 16 * 1024;

const encoder = new TextEncoder();

/** Standard output was closed by its reader, as `head` does. `btc` ends quietly on it. */
export class OutputClosed extends Error {}

/** Whether a write failed because the reader has closed its pipe or its socket. */
function isReaderGone(error: unknown): boolean {
  return errnoOf(error) === "EPIPE" || errnoOf(error) === "ECONNRESET";
}

function writeBlocking(stream: OutputStream, bytes: Uint8Array): void {
  let written = 0;
  while (written < bytes.length) {
    const count = stream.writeSync(bytes.subarray(written));
    // Nothing ever changes this cell, so waiting on it is a sleep that blocks.
    if (count === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    written += count;
  }
}

async function writeWithoutBlocking(stream: OutputStream, bytes: Uint8Array): Promise<void> {
  let written = 0;
  while (written < bytes.length) {
    const count = await stream.write(bytes.subarray(written));
    if (count === 0) await sleep(RETRY_MS);
    written += count;
  }
}

/** Text that waits to be written. */
interface PendingText {
  readonly stream: OutputStream;
  text: string;
}

/** Writes to both streams in the order of the calls, while the program runs on. */
class BackgroundWriter {
  /** Aborts when the command should end: it was interrupted, or standard output has failed. */
  readonly #ending = new AbortController();
  /** Aborts when the reader has had its time after an interruption. */
  readonly #giveUp = new AbortController();
  #lastWrite = Promise.resolve();
  /** The last text in line, until its write begins. More text for its stream joins it. */
  #last: PendingText | undefined;
  #backlog = 0;
  /** Why standard output takes nothing more. */
  #failure: unknown;

  constructor(interruption: AbortSignal) {
    onAbort(interruption, () => {
      this.#ending.abort(interruption.reason);
      later(GRACE_MS, () => this.#giveUp.abort(interruption.reason));
    });
  }

  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  /** The count of characters that are not written yet. */
  get backlog(): number {
    return this.#backlog;
  }

  add(stream: OutputStream, text: string): void {
    this.#backlog += text.length;
    if (this.#last?.stream === stream) {
      this.#last.text += text;
      return;
    }
    const pending = { stream, text };
    this.#last = pending;
    this.#lastWrite = this.#lastWrite.then(() => this.#write(pending));
  }

  async written(): Promise<void> {
    await abortable(this.#lastWrite, this.#giveUp.signal);
    if (this.#failure) throw this.#failure;
  }

  async #write(pending: PendingText): Promise<void> {
    if (this.#last === pending) this.#last = undefined;
    const { stream, text } = pending;
    try {
      if (stream === stdout && this.#failure) return;
      await writeWithoutBlocking(stream, encoder.encode(text));
    } catch (error) {
      // A failure of standard error has nowhere to be reported.
      if (stream !== stdout) return;
      this.#failure = isReaderGone(error) ? new OutputClosed() : error;
      this.#ending.abort(this.#failure);
    } finally {
      this.#backlog -= text.length;
    }
  }
}

let background: BackgroundWriter | undefined;

/**
 * Makes every later write return at once, so that a full pipe cannot keep `interruption` from
 * aborting. A command that prints without end must then wait for {@linkcode roomForOutput}. The
 * signal that this gives aborts with `interruption`, and also when standard output fails.
 */
export function writeInBackground(interruption: AbortSignal): AbortSignal {
  background ??= new BackgroundWriter(interruption);
  return background.signal;
}

/**
 * Waits until the system has taken all that was printed so far. It rejects if standard output has
 * failed, or if the command was interrupted and the reader still takes nothing.
 */
export async function outputWritten(): Promise<void> {
  await background?.written();
}

/** Waits if the reader is far behind, so that a slow reader slows the command. */
export async function roomForOutput(): Promise<void> {
  if (background && background.backlog > MAX_BACKLOG) await background.written();
}

/** Writes `text` as it is. Text for standard output should end with a line break. */
export function write(stream: OutputStream, text: string): void {
  if (background) {
    background.add(stream, text);
    return;
  }
  try {
    writeBlocking(stream, encoder.encode(text));
  } catch (error) {
    if (!isReaderGone(error)) throw error;
    if (stream === stdout) throw new OutputClosed();
  }
}

/** Prints a line of results on standard output. */
export function print(line: string): void {
  write(stdout, line + "\n");
}

/** Prints a value as one line of JSON, in which a `bigint` is a plain integer. */
export function printJson(value: unknown): void {
  print(printable(stringifyExact(value)));
}

/** Prints one line on standard error, with its control characters escaped. */
export function warn(line: string): void {
  write(stderr, printable(line) + "\n");
}

/** Prints what is odd but does not stop the command. */
export function warning(message: string): void {
  warn(`warning: ${message}`);
}

/** Whether `stream` is a terminal, and NO_COLOR is not set. */
export function hasColors(stream: OutputStream): boolean {
  return stream.isTerminal() && !noColor();
}

/** Colours `text` if `stream` shows colours. */
export function paint(
  color: keyof typeof COLORS,
  text: string,
  stream: OutputStream = stdout,
): string {
  return hasColors(stream) ? `\x1b[${COLORS[color]}m${text}\x1b[0m` : text;
}

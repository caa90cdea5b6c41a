// Everything that `btc` prints goes through this file.
//
// Normally a write returns when the reader has taken it. That is the quickest way, but no handler
// of a signal can run meanwhile. A command that handles signals therefore writes in the background.

import { errnoOf } from "../common/errors.ts";
import { stringifyExact } from "../common/json.ts";
import { printable } from "../common/text.ts";
import { noColor, stderr, stdout } from "../runtime/mod.ts";
import type { OutputStream } from "../runtime/types.ts";
import { OutputClosed } from "./errors.ts";

/** The numbers by which a terminal knows each style. */
const COLORS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

/** How long to wait before writing again to a full pipe that does not block. */
export const RETRY_MS = 2;

const encoder = new TextEncoder();

/** Whether a write failed because the reader has closed its pipe or its socket. */
export function isReaderGone(error: unknown): boolean {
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

/** What ./background_writer.ts offers. That file imports this one, and is loaded only on demand. */
interface BackgroundWriter {
  readonly isFull: boolean;
  add(stream: OutputStream, text: string): void;
  written(): Promise<void>;
}

let background: BackgroundWriter | undefined;

/**
 * Hands every later write to `writer`, so that it returns at once. A command that prints without
 * end must then wait for {@linkcode roomForOutput}.
 */
export function writeInBackground(writer: BackgroundWriter): void {
  background = writer;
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
  if (background?.isFull) await background.written();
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

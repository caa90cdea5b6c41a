import { errnoOf } from "../common/errors.ts";
import { stringifyExact } from "../common/json.ts";
import { printable } from "../common/text.ts";
import { noColor, stderr, stdout } from "../runtime/mod.ts";
import type { OutputStream } from "../runtime/types.ts";

const encoder = new TextEncoder();
const COLORS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

/** Standard output was closed by its reader, as `head` does. `btc` ends quietly on it. */
export class OutputClosed extends Error {}

/** Writes `text` as it is. Blocks while the reader is behind, so a slow reader slows us. */
export function write(stream: OutputStream, text: string): void {
  const bytes = encoder.encode(text);
  try {
    for (let done = 0; done < bytes.length;) done += stream.writeSync(bytes.subarray(done));
  } catch (error) {
    if (errnoOf(error) !== "EPIPE") throw error;
    if (stream === stdout) throw new OutputClosed();
  }
}

/** Prints a line of results on standard output. */
export function print(line: string): void {
  write(stdout, line + "\n");
}

/** Prints one line on standard error, with its control characters escaped. */
export function warn(line: string): void {
  write(stderr, printable(line) + "\n");
}

/** Whether `stream` is a terminal, and NO_COLOR is not set. */
export function hasColors(stream: OutputStream): boolean {
  return stream.isTerminal() && !noColor();
}

/** Colours `text` if `stream` is a terminal and NO_COLOR is not set. */
export function paint(
  color: keyof typeof COLORS,
  text: string,
  stream: OutputStream = stdout,
): string {
  return hasColors(stream) ? `\x1b[${COLORS[color]}m${text}\x1b[0m` : text;
}

/** Prints what is odd but does not stop the command. */
export function warning(message: string): void {
  warn(`warning: ${message}`);
}

/** Prints a value as one line of JSON, in which a `bigint` is a plain integer. */
export function printJson(value: unknown): void {
  print(printable(stringifyExact(value)));
}

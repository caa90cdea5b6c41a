import { BtcError } from "../common/errors.ts";
import type { ConnectOptions } from "../node/connect.ts";

/** What a command is run with. */
export interface Invocation {
  /** The words after the command's name, without flags. */
  args: string[];
  /** The flags in camelCase: `--count 3` is `count: "3"`, and `--no-docs` is `docs: false`. */
  flags: Record<string, string | boolean | undefined>;
  /** What the connection flags say. */
  connection: ConnectOptions;
  /** Aborts on Ctrl-C and on SIGTERM. Throwing its reason ends `btc` quietly. */
  signal: AbortSignal;
}

/** One command of `btc`. Its help and its completions are made from this. */
export interface Command {
  /** The words that name it, such as `watch tx`. */
  name: string;
  summary: string;
  /** Each argument as `<required>` or `[optional]`, with its help. */
  args?: Record<string, string>;
  /** Each flag as `--json` or `--count <n>`, with its help. */
  flags?: Record<string, string>;
  /** Flags in bitcoin-cli's style that the command reads itself, with their help. */
  coreFlags?: Record<string, string>;
  /** Whether it takes the connection flags. */
  connects?: boolean;
  /** Whole command lines, shown in its help. */
  examples: string[];
  /** Does the work, and gives the exit code if that is not 0. A thrown error prints as one line. */
  run(invocation: Invocation): Promise<number | void>;
}

/** The command line is wrong. `btc` exits with 2. */
export class UsageError extends BtcError {
  override readonly name: string = "UsageError";
}

// The errors by which a command ends with an exit code of their own.

import { BtcError } from "../common/errors.ts";

/** The command line is wrong. `btc` exits with 2. */
export class UsageError extends BtcError {
  override readonly name: string = "UsageError";
}

/** The reason of the abort when a signal ends `btc`. */
export class Interrupted extends Error {
  constructor(readonly exitCode: number) {
    super("Interrupted");
  }
}

/** Standard output was closed by its reader, as `head` does. `btc` ends quietly on it. */
export class OutputClosed extends Error {}

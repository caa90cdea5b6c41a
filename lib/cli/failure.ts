// How `btc` ends: the line for an error, the exit code, and the last of the output.

import { BtcError, errnoOf, messageOf, RpcError } from "../common/errors.ts";
import { printable } from "../common/text.ts";
import { exit, stderr } from "../runtime/mod.ts";
import { Interrupted, OutputClosed, UsageError } from "./errors.ts";
import { outputWritten, paint, write } from "./output.ts";

const EXIT_CODES = { success: 0, failure: 1, usage: 2 };

/** Whether the cause lies outside our code: in the input, the node, the system or a permission. */
function isExpected(error: unknown): boolean {
  if (error instanceof BtcError || errnoOf(error) !== undefined) return true;
  return error instanceof Error && error.name === "NotCapable";
}

/**
 * Prints what ended a command, and gives the exit code. A fault in our own code is thrown again, so
 * that it is printed with its stack trace.
 */
export function reportFailure(error: unknown): number {
  if (error instanceof OutputClosed) return EXIT_CODES.success;
  if (error instanceof Interrupted) return error.exitCode;
  if (!isExpected(error)) throw error;
  const detail = error instanceof RpcError ? ` (${error.method}, code ${error.code})` : "";
  const line = printable(messageOf(error) + detail);
  write(stderr, `${paint("red", "error:", stderr)} ${line}\n`);
  return error instanceof UsageError ? EXIT_CODES.usage : EXIT_CODES.failure;
}

/** Ends the process with the exit code of `command`, once all that it printed has been written. */
export async function exitAfter(command: Promise<number>): Promise<never> {
  let exitCode: number;
  try {
    exitCode = await command;
    // A command has not succeeded until its results are out.
    if (exitCode === EXIT_CODES.success) await outputWritten();
  } catch (error) {
    exitCode = reportFailure(error);
  } finally {
    // The message of a failure may still be on its way. Losing it changes no exit code.
    await outputWritten().catch(() => {});
  }
  exit(exitCode);
}

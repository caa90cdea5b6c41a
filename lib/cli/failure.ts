import { BtcError, errnoOf, messageOf, RpcError } from "../common/errors.ts";
import { printable } from "../common/text.ts";
import { stderr } from "../runtime/mod.ts";
import { UsageError } from "./command.ts";
import { Interrupted } from "./interrupt.ts";
import { OutputClosed, paint, write } from "./output.ts";

/**
 * Prints what ended a command, and gives the exit code. Only a fault of ours gets a stack trace.
 */
export function reportFailure(error: unknown): number {
  if (error instanceof OutputClosed) return 0;
  if (error instanceof Interrupted) return error.exitCode;
  const expected = error instanceof BtcError || errnoOf(error) !== undefined ||
    (error instanceof Error && error.name === "NotCapable");
  if (!expected) throw error;
  const detail = error instanceof RpcError ? ` (${error.method}, code ${error.code})` : "";
  const line = printable(messageOf(error) + detail);
  write(stderr, `${paint("red", "error:", stderr)} ${line}\n`);
  return error instanceof UsageError ? 2 : 1;
}

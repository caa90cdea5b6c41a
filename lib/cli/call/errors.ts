// Prints errors as bitcoin-cli does.

import { RpcError } from "../../common/errors.ts";
import { editDistance } from "../../common/options.ts";
import { printable } from "../../common/text.ts";
import { CONVERSIONS } from "../../generated/conversions.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import { stderr } from "../../runtime/mod.ts";
import { UsageError } from "../command.ts";
import { reportFailure } from "../failure.ts";
import { write } from "../output.ts";

/** No method has so long a name, and comparing a much longer one with each would be slow. */
const MAX_METHOD_LENGTH = 64;

/** The known method that `typed` is most likely a slip for, if one is near enough. */
function nearestMethod(typed: string): string | undefined {
  let nearest: string | undefined;
  let shortest = Infinity;
  for (const method of Object.keys(CONVERSIONS)) {
    const distance = editDistance(typed.toLowerCase(), method);
    if (distance >= shortest) continue;
    nearest = method;
    shortest = distance;
  }
  return shortest <= Math.max(2, typed.length / 3) ? nearest : undefined;
}

function hintFor({ code, method }: RpcError): string | undefined {
  if (code === RpcErrorCode.WalletNotSpecified) {
    return "Name the wallet with -rpcwallet=<name>, before the method.";
  }
  if (code !== RpcErrorCode.MethodNotFound || method.length > MAX_METHOD_LENGTH) return undefined;
  if (Object.hasOwn(CONVERSIONS, method)) {
    return `This node lacks ${method}: it is of another version, or was built without it.`;
  }
  const nearest = nearestMethod(method);
  return nearest === undefined ? undefined : `Did you mean ${nearest}?`;
}

/** The exit code of bitcoin-cli for `error`. It is never 0, which would hide the failure. */
export function exitCodeOf(error: unknown): number {
  if (!(error instanceof RpcError)) return 1;
  return Math.abs(error.code) % 256 || 1;
}

/** Prints why a call failed, and gives the exit code. */
export function reportCallFailure(error: unknown): number {
  if (!(error instanceof RpcError)) {
    const exitCode = reportFailure(error);
    // Our other commands exit with 2 on bad usage, but bitcoin-cli exits with 1.
    return error instanceof UsageError ? 1 : exitCode;
  }
  const lines = [`error code: ${error.code}`, "error message:", error.message];
  const hint = hintFor(error);
  if (hint !== undefined) lines.push(hint);
  write(stderr, printable(lines.join("\n"), "\n\t") + "\n");
  return exitCodeOf(error);
}

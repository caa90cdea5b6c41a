// Prints results and errors as bitcoin-cli does.

import { RpcError } from "../../common/errors.ts";
import { indentJson } from "../../common/json_text.ts";
import { printable } from "../../common/text.ts";
import { CONVERSIONS } from "../../generated/conversions.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import { stderr, stdout } from "../../runtime/mod.ts";
import { reportFailure } from "../failure.ts";
import { write } from "../output.ts";

/** What bitcoin-cli prints for the result whose JSON is `text`. */
export function formatResult(text: string): string {
  if (text === "null" || text === '""') return "";
  return (text[0] === '"' ? JSON.parse(text) : indentJson(text)) + "\n";
}

/** Prints the node's own bytes, except that a terminal gets none that could command it. */
export function printOutput(text: string): void {
  write(stdout, stdout.isTerminal() ? printable(text, "\n\t") : text);
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(row[j + 1] + 1, next[j] + 1, row[j] + Number(a[i] !== b[j])));
    }
    row = next;
  }
  return row[b.length];
}

function hintFor({ code, method }: RpcError): string {
  if (code === RpcErrorCode.WalletNotSpecified) {
    return "Name the wallet with -rpcwallet=<name>, before the method.\n";
  }
  if (code !== RpcErrorCode.MethodNotFound || method.length > 64) return "";
  if (Object.hasOwn(CONVERSIONS, method)) {
    return `This node lacks ${method}: it is of another version, or was built without it.\n`;
  }
  const [[nearest, distance]] = Object.keys(CONVERSIONS)
    .map((name) => [name, editDistance(method.toLowerCase(), name)] as const)
    .sort((a, b) => a[1] - b[1]);
  return distance <= Math.max(2, method.length / 3) ? `Did you mean ${nearest}?\n` : "";
}

/** The exit code of bitcoin-cli for `error`. It is never 0, which would hide the failure. */
export function exitCodeOf(error: unknown): number {
  return error instanceof RpcError ? Math.abs(error.code) % 256 || 1 : 1;
}

/** Prints why a call failed, and gives the exit code. */
export function reportCallFailure(error: unknown): number {
  if (!(error instanceof RpcError)) {
    const code = reportFailure(error);
    return code === 2 ? 1 : code;
  }
  const text = `error code: ${error.code}\nerror message:\n${error.message}\n${hintFor(error)}`;
  write(stderr, printable(text, "\n\t"));
  return exitCodeOf(error);
}

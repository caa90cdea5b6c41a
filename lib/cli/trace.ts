// `--trace`: one line a call on standard error. An error's message is left out, because a node may
// repeat a parameter in it.

import { BtcError, RpcError } from "../common/errors.ts";
import { type Call, routeOf } from "../rpc/intercept.ts";
import { warn } from "./output.ts";

function describeFailure(error: unknown): string {
  if (!(error instanceof BtcError)) return "aborted";
  const code = error instanceof RpcError ? ` ${error.code}` : "";
  const status = error.status === undefined ? "" : ` (HTTP ${error.status})`;
  return `${error.name}${code}${status}${error.sent ? "" : ", not sent"}`;
}

/** The interceptor that prints a call's method, wallet, route, time and outcome when it settles. */
export async function traceCall(
  call: Call,
  next: (call: Call) => Promise<unknown>,
): Promise<unknown> {
  const start = performance.now();
  let outcome = "ok";
  try {
    return await next(call);
  } catch (error) {
    outcome = describeFailure(error);
    throw error;
  } finally {
    const wallet = call.wallet === undefined ? "-" : JSON.stringify(call.wallet);
    const route = JSON.stringify(routeOf(call) ?? "none");
    const time = (performance.now() - start).toFixed(1);
    warn(`trace: ${call.method} wallet=${wallet} route=${route} ${time} ms ${outcome}`);
  }
}

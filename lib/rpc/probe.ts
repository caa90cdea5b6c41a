import { abortable } from "../common/async.ts";
import { TimeoutError } from "../common/errors.ts";
import { later } from "../runtime/mod.ts";
import { encodeCall, type Params } from "./message.ts";
import { InFlightRequest } from "./request.ts";
import type { RpcTransport } from "./transport.ts";

/**
 * Asks one node a question of the client's own, such as which network it is on. It is tried once,
 * for `timeout` milliseconds, and passes no interceptor.
 */
export async function probe(
  transport: RpcTransport,
  method: string,
  params: Params,
  timeout: number,
): Promise<unknown> {
  const request = new InFlightRequest(encodeCall(1, method, params, false), undefined);
  request.deadline = performance.now() + timeout;
  const expiry = new AbortController();
  later(timeout, () => {
    const message = `No reply from ${transport.address} to ${method} in ${Math.round(timeout)} ms`;
    expiry.abort(new TimeoutError(message, { sent: request.sent }));
    request.abandon();
  });
  return await abortable(request.tryOn(transport), expiry.signal);
}

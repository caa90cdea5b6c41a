// The record of what each grant did. It never holds a parameter, a result or a secret.

import { messageOf, RpcError } from "../common/errors.ts";
import type { Failure } from "../generated/ipc/gateway.ts";
import { Refusal } from "./refusal.ts";

/** The calls of one request that had the same method and the same outcome. */
export interface LogEntry {
  /** When they ended, in ISO 8601. */
  readonly time: string;
  readonly grant: string;
  readonly method: string;
  /** `ok`, `error` and the node's code, `canceled`, or the kind of the failure. */
  readonly outcome: string;
  readonly count: number;
  /** The milliseconds that the request took. */
  readonly ms: number;
  /** After a failure, whether the node may have run them. */
  readonly sent?: boolean;
  /** What went wrong between the gateway and its node, which the client is not told. */
  readonly detail?: string;
}

/** Takes the entries of one request. Its reply waits for the promise, if there is one. */
export type Log = (entries: readonly LogEntry[]) => void | Promise<void>;

/** How a call ended. */
export type CallOutcome = Pick<LogEntry, "outcome" | "sent" | "detail">;

export const SUCCESS: CallOutcome = { outcome: "ok" };

/** A client may send anything as a method, even a key by mistake. */
const LOGGED_METHOD = /^(?:[a-z.]{1,32}|(?:Mining|BlockTemplate|Echo|Gateway)\.[A-Za-z]{1,32})$/;

/** The outcome of a call that threw `error`, of which the client was told as `failure`. */
export function outcomeOf(error: unknown, { kind, sent }: Failure): CallOutcome {
  // The node's own messages repeat parameters, so only their codes are kept.
  if (error instanceof RpcError) return { outcome: `error ${error.code}`, sent };
  const cause = error instanceof Refusal ? error.cause : error;
  return { outcome: String(kind), sent, ...cause !== undefined && { detail: messageOf(cause) } };
}

let lastStamp = { ms: 0, text: "" };

/** The time as ISO text. Writing it is slow, so the calls of one millisecond share it. */
function currentTime(): string {
  const ms = Date.now();
  if (ms !== lastStamp.ms) lastStamp = { ms, text: new Date(ms).toISOString() };
  return lastStamp.text;
}

/** The entries of one request. `outcomeAt` gives the outcome of each of its calls. */
export function entriesOf(
  grant: string,
  calls: readonly { readonly method: string }[],
  outcomeAt: (index: number) => CallOutcome,
  startedAt: number,
): LogEntry[] {
  const time = currentTime();
  const ms = Math.round(performance.now() - startedAt);
  const groups = new Map<string, LogEntry & { count: number }>();
  let start = 0;
  while (start < calls.length) {
    // A batch mostly repeats one call, so each run of equal ones is looked up once.
    const called = calls[start].method;
    const result = outcomeAt(start);
    let end = start + 1;
    while (calls[end]?.method === called && outcomeAt(end) === result) end++;
    const count = end - start;
    start = end;

    const method = LOGGED_METHOD.test(called) ? called : "(unknown)";
    const { outcome, ...rest } = result;
    const key = `${method} ${outcome}`;
    const group = groups.get(key);
    if (group) group.count += count;
    else groups.set(key, { time, grant, method, outcome, count, ms, ...rest });
  }
  return [...groups.values()];
}

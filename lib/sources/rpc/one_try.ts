// One try of a stream's JSON-RPC calls, which other streams of its client share where they can.

import { messageOf, ProtocolError } from "../../common/errors.ts";
import { kindOf } from "../../rpc/call_kind.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { isNodeAnswer } from "../failures.ts";
import type { SharedWork } from "../shared/work.ts";
import type { SourceContext } from "../source.ts";
import type { SourceCall } from "./calls.ts";

/** What every stream asks whenever a block comes. No answer depends on the view's wallet. */
const COMMON_METHODS: ReadonlySet<string> = new Set([
  "getbestblockhash",
  "getblockchaininfo",
  "getblockhash",
  "getblockheader",
  "getchaintips",
]);

/** The stream that makes a try. */
export interface CallingStream {
  readonly context: SourceContext;
  readonly work: SharedWork;
  view(signal: AbortSignal): RpcClient;
}

type Outcome<T> = PromiseSettledResult<T>;

/** Gives the answer that an outcome holds, or throws its failure. */
export function answerOf<T>(call: SourceCall<T>, outcome: Outcome<unknown>): T {
  if (outcome.status === "rejected") {
    const answer = isNodeAnswer(outcome.reason) ? call.readError?.(outcome.reason) : undefined;
    if (answer === undefined) throw outcome.reason;
    return answer;
  }
  try {
    return call.read(outcome.value);
  } catch (cause) {
    const message = `Cannot use the answer to ${call.method}: ${messageOf(cause)}`;
    throw new ProtocolError(message, { cause, sent: true });
  }
}

function readEach<T>(calls: readonly SourceCall<T>[], results: Outcome<unknown>[]): Outcome<T>[] {
  return calls.map((call, index) => {
    try {
      return { status: "fulfilled", value: answerOf(call, results[index]) };
    } catch (reason) {
      return { status: "rejected", reason };
    }
  });
}

/** Sends a lone call as it is, and several as a batch. */
function send(
  stream: CallingStream,
  calls: readonly SourceCall<unknown>[],
  signal: AbortSignal,
): Promise<Outcome<unknown>[]> {
  const client = stream.view(signal);
  if (calls.length !== 1) {
    return stream.work.send(
      signal,
      () =>
        client.batch((host) => calls.map(({ method, params }) => host.call(method, params)), {
          signal,
        }),
    );
  }
  const [{ method, params }] = calls;
  const call = (): Promise<Outcome<unknown>[]> =>
    Promise.allSettled([client.call(method, params, { signal })]);
  // A call that changes something is a payment, and must not queue behind the streams.
  const { queue, isRead } = kindOf(method);
  return queue === "work" && isRead ? stream.work.send(signal, call) : call();
}

/** Gives the answer to each call, or its failure. It may also fail as a whole. */
export async function tryCalls<T>(
  stream: CallingStream,
  calls: readonly SourceCall<T>[],
  signal: AbortSignal,
): Promise<Outcome<T>[]> {
  const { work, context } = stream;
  if (calls.every(({ fact }) => fact !== undefined)) {
    return await work.facts.get<T>({
      keys: calls.map(({ fact }) => fact!.key),
      way: "JSON-RPC",
      async fetch(indexes): Promise<Outcome<T>[]> {
        const wanted = indexes.map((index) => calls[index]);
        return readEach(wanted, await send(stream, wanted, signal));
      },
      sizeOf: (answer, index) => calls[index].fact!.sizeOf(answer),
    }, signal);
  }
  if (!calls.every(({ method }) => COMMON_METHODS.has(method))) {
    return readEach(calls, await send(stream, calls, signal));
  }
  const keyOf = (): string => calls.map(({ method, params }) => `${method} ${params}`).join(";");
  return readEach(calls, await work.ask(context, keyOf, signal, () => send(stream, calls, signal)));
}

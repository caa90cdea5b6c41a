// Waits for a new tip in the best way that the node offers.

import type { BlockRef } from "../../bitcoin/references.ts";
import { sleep } from "../../common/async.ts";
import { TimeoutError } from "../../common/errors.ts";
import { isRateLimit } from "../../rpc/resend.ts";
import { isNotOffered } from "../failures.ts";
import { SharedWaits } from "../shared_wait.ts";
import type { RpcCaller } from "./caller.ts";
import { readTip, type SourceCall } from "./calls.ts";
import { answerOf } from "./one_try.ts";

/** The longest that a stream goes without looking, where a wait can miss a change of the tip. */
const POLL_MS = 1000;

/** How much longer than it was asked to a node may take, before the wait counts as lost. */
const GRACE_MS = 20_000;

/** A way to wait is set aside after so many failures in a row, between which the node answered. */
const FAILURES_TO_GIVE_UP = 2;

const sharedWaits = new SharedWaits<unknown>();

/** The ways to wait, best first. Only the first sees every change of the tip at once. */
function waitsFor(known: BlockRef, ms: number): SourceCall<BlockRef>[] {
  return [
    { method: "waitfornewblock", params: [ms, known.hash], read: readTip },
    {
      method: "waitforblockheight",
      params: [known.height + 1, Math.min(ms, POLL_MS)],
      read: readTip,
    },
  ];
}

/** The waits of one stream. */
export class TipWaits {
  readonly #caller: RpcCaller;
  #failures = 0;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
  }

  /** Waits for up to `ms`. It gives the tip if the wait told it, and else the caller must ask. */
  async wait(known: BlockRef, ms: number): Promise<BlockRef | undefined> {
    const { context, features } = this.#caller;
    const call = waitsFor(known, ms).find(({ method }) => features.has(method));
    if (call === undefined) {
      await sleep(Math.min(ms, POLL_MS), context.signal);
      return undefined;
    }
    let isFirstTry = true;
    return await context.persist({ label: call.method }, async (signal) => {
      if (!isFirstTry) {
        // After a failure comes a quick question, so that the user hears of the recovery at once.
        await this.#caller.probe(signal);
        return undefined;
      }
      isFirstTry = false;
      try {
        const tip = await this.#send(call, ms, signal);
        this.#failures = 0;
        return tip;
      } catch (error) {
        // The client has few places for waits, and other waits may have held them all.
        const wasQueued = error instanceof TimeoutError && !error.sent;
        if (!wasQueued && !isRateLimit(error)) this.#countFailure(call);
        if (isNotOffered(error)) return undefined;
        throw error;
      }
    });
  }

  #countFailure({ method }: SourceCall<BlockRef>): void {
    this.#failures++;
    if (this.#failures < FAILURES_TO_GIVE_UP) return;
    this.#failures = 0;
    this.#caller.features.withdraw(method);
  }

  async #send(call: SourceCall<BlockRef>, ms: number, signal: AbortSignal): Promise<BlockRef> {
    const { method, params } = call;
    // The wait may outlive this stream, so it goes through the root, which has no signal.
    const { root } = this.#caller.client;
    const start = (shared: AbortSignal): Promise<unknown> =>
      root.with({ wait: false }).call(method, params, { signal: shared, timeout: ms + GRACE_MS });
    const reply = sharedWaits.join(root, `${method} ${params}`, signal, start);
    const [outcome] = await Promise.allSettled([reply]);
    return answerOf(call, outcome);
  }
}

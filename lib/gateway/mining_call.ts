// What every call of the gateway's Mining and its templates goes through: the grant's role and
// quotas before it, and the log after it.

import { CapnpError } from "../capnp/error.ts";
import type { CallContext } from "../capnp/rpc/server.ts";
import { onAbort } from "../common/async.ts";
import { ConfigError } from "../common/errors.ts";
import { writeFailure } from "../ipc/gateway/failures.ts";
import type { ActiveGrant } from "./active_grant.ts";
import { type CallOutcome, entriesOf, outcomeOf, SUCCESS } from "./log.ts";
import { checkRequestSize } from "./policy.ts";
import { Refusal, toFailure } from "./refusal.ts";
import { asChange, type Shared } from "./shared.ts";

/** One call, as the code that answers it sees it. */
export interface MiningCall {
  /** Aborts when the client has left or interrupted, or the grant has ended. */
  readonly signal: AbortSignal;
  /** Runs a call to the node in the grant's turn. It is never aborted, so it keeps its place. */
  atNode<T>(work: () => Promise<T>): Promise<T>;
  /** The same for a call that may change something. */
  changeAtNode<T>(work: () => Promise<T>): Promise<T>;
}

/** The waits that are open on one served object, for its `interrupt` to end. */
export class Interrupter {
  readonly #waits = new Set<AbortController>();

  /** Gives a signal that aborts with `cancel` or at the next interrupt, until it is disposed of. */
  follow(cancel: AbortSignal): Disposable & { signal: AbortSignal } {
    const controller = new AbortController();
    const stop = onAbort(cancel, () => controller.abort(cancel.reason));
    if (cancel.aborted) controller.abort(cancel.reason);
    this.#waits.add(controller);
    return {
      signal: controller.signal,
      [Symbol.dispose]: () => {
        stop();
        this.#waits.delete(controller);
      },
    };
  }

  interrupt(): void {
    for (const wait of this.#waits) wait.abort(new Refusal("failed", "The wait was interrupted"));
  }
}

/** The count of bytes in a call's parameters or results. */
function sizeOf(value: unknown): number {
  if (value instanceof Uint8Array || typeof value === "string") return value.length;
  if (Array.isArray(value)) return value.reduce((sum, item) => sum + sizeOf(item), 0);
  return typeof value === "bigint" ? 8 : 0;
}

export class MiningCalls {
  readonly grant: ActiveGrant;
  readonly shared: Shared;

  constructor(grant: ActiveGrant, shared: Shared) {
    this.grant = grant;
    this.shared = shared;
  }

  /** Answers a call that does not wait. */
  call<Results extends object>(
    method: string,
    params: object,
    { signal }: CallContext,
    answer: (call: MiningCall) => Promise<Results>,
  ): Promise<Results> {
    return this.#run(method, params, false, signal, answer);
  }

  /** Answers a call that waits. After an interrupt its results are empty, as Core's are. */
  async wait<Results extends object>(
    method: string,
    interrupter: Interrupter,
    context: CallContext,
    answer: (call: MiningCall) => Promise<Results>,
  ): Promise<Results | undefined> {
    using interruption = interrupter.follow(context.signal);
    try {
      return await this.#run(method, {}, true, interruption.signal, answer);
    } catch (error) {
      if (interruption.signal.aborted) return undefined;
      throw error;
    }
  }

  async #run<Results extends object>(
    method: string,
    params: object,
    isWait: boolean,
    cancel: AbortSignal,
    answer: (call: MiningCall) => Promise<Results>,
  ): Promise<Results> {
    const { grant } = this;
    const startedAt = performance.now();
    let outcome: CallOutcome = SUCCESS;
    /** Whether a call that may change something is at the node, or has been there. */
    let hasChanged = false;
    try {
      this.#admit(method, params);
      const results = await grant.run(
        isWait ? grant.waits : grant.calls,
        cancel,
        async (signal) => {
          await grant.pace(1, signal);
          return await answer({
            signal,
            atNode: (work) => grant.atNode(true, signal, work),
            changeAtNode: (work) =>
              grant.atNode(false, signal, () => {
                hasChanged = true;
                return asChange(this.shared, work());
              }),
          });
        },
      );
      grant.chargeBytes(sizeOf(Object.values(results)));
      return results;
    } catch (cause) {
      // Our client refuses, before it sends them, the arguments that could crash a node.
      const isRefused = cause instanceof ConfigError;
      const error = isRefused ? new Refusal("invalid", cause.message) : cause;
      const wasCutOff = hasChanged && !isRefused && error instanceof Refusal;
      const failure = toFailure(error, wasCutOff);
      outcome = cancel.aborted ? { outcome: "canceled" } : outcomeOf(error, failure);
      throw new CapnpError(
        failure.kind === "busy" ? "overloaded" : "failed",
        writeFailure(failure),
      );
    } finally {
      await this.shared.log(entriesOf(grant.grant.name, [{ method }], () => outcome, startedAt));
    }
  }

  #admit(method: string, params: object): void {
    const { grant } = this;
    this.shared.stopping.throwIfAborted();
    grant.checkAlive();
    if (!grant.grant.roles.includes("mining") && method !== "Echo.echo") {
      throw new Refusal(
        "forbidden",
        `The grant does not allow ${method}: it needs the role mining`,
      );
    }
    const size = sizeOf(Object.values(params));
    grant.chargeBytes(size);
    checkRequestSize(size);
  }
}

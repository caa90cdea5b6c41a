// One run of `broadcast` or `pay`: its retries, its time limit, and the `sent` of its errors.
//
// The client never repeats a call that may have changed something. Every call of this folder is
// safe to repeat, so it is repeated here. After a failure, a client with several nodes gives the
// next try to the next node.

import { abortable, type CallOptions, checkTimeout, sleep } from "../common/async.ts";
import { amendError, BtcError, TimeoutError } from "../common/errors.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
import type { RpcClient } from "../rpc/client.ts";
import { isTransient, MissingCookieError } from "../rpc/resend.ts";
import type { SourceCall } from "../sources/rpc/calls.ts";
import { answerOf } from "../sources/rpc/one_try.ts";
import { isNotOffered } from "../sources/failures.ts";

const DEFAULT_RETRIES = 5;
const FIRST_DELAY_MS = 50;
const LONGEST_DELAY_MS = 2000;
const LONGEST_RETRY_AFTER_MS = 60_000;

/** Options of {@linkcode broadcast} and {@linkcode pay}. The `timeout` is for all steps together. */
export interface RetryOptions extends CallOptions {
  /**
   * How often each step is tried again after a lost reply, or another failure that may pass.
   *
   * @default {5}
   */
  retries?: number;
}

export const RETRY_OPTIONS: OptionNames<RetryOptions> = {
  signal: true,
  timeout: true,
  retries: true,
};

/** Gives the answer to a call. An optional call that is not on offer gives `undefined`. */
export interface Asker {
  one<T>(call: SourceCall<T>): Promise<T>;
}

function mayPass(error: unknown): error is BtcError {
  return isTransient(error) || error instanceof TimeoutError || error instanceof MissingCookieError;
}

/** Makes the calls of one run. */
export class Operation implements Asker {
  readonly client: RpcClient;
  readonly signal: AbortSignal;
  readonly retries: number;
  /** What an error of this run gives as its `sent`. */
  sent = false;

  constructor(client: RpcClient, signal: AbortSignal, retries: number) {
    this.client = client;
    this.signal = signal;
    this.retries = retries;
  }

  async one<T>(call: SourceCall<T>): Promise<T> {
    try {
      return await this.retry(() => this.#tryOnce(call));
    } catch (error) {
      this.signal.throwIfAborted();
      if (call.isOptional && isNotOffered(error)) return undefined as T;
      throw error;
    }
  }

  /** Repeats `action` after failures that may pass. */
  async retry<T>(action: () => Promise<T>): Promise<T> {
    let failures = 0;
    while (true) {
      try {
        return await action();
      } catch (error) {
        this.signal.throwIfAborted();
        if (!mayPass(error) || failures === this.retries) throw error;
        failures++;
        await this.pause(failures, error.retryAfter);
      }
    }
  }

  /** Waits before another try, for longer after each failure. */
  pause(failures: number, retryAfter: number = 0): Promise<void> {
    const backOff = Math.min(FIRST_DELAY_MS * 2 ** (failures - 1), LONGEST_DELAY_MS);
    return sleep(Math.max(backOff, Math.min(retryAfter, LONGEST_RETRY_AFTER_MS)), this.signal);
  }

  async #tryOnce<T>(call: SourceCall<T>): Promise<T> {
    const { signal } = this;
    signal.throwIfAborted();
    const reply = this.client.call(call.method, call.params, { signal });
    const [outcome] = await Promise.allSettled([abortable(reply, signal)]);
    if (call.method === "sendrawtransaction") {
      const isKnownNotSent = outcome.status === "rejected" && !signal.aborted &&
        outcome.reason instanceof BtcError && !outcome.reason.sent;
      this.sent ||= !isKnownNotSent;
    }
    return answerOf(call, outcome);
  }
}

/** Runs `body` within the caller's time limit, and gives each of its errors the run's `sent`. */
export async function runOperation<T>(
  action: string,
  client: RpcClient,
  options: RetryOptions,
  body: (operation: Operation) => Promise<T>,
): Promise<T> {
  const retries = checkInteger("retries", options.retries ?? DEFAULT_RETRIES);
  const timeout = checkTimeout(options.timeout ?? 0);
  const callersSignals = [options.signal, client.signal].filter((each) => each !== undefined);
  const deadline = new AbortController();
  const expire = (): void => deadline.abort(new TimeoutError(`Cannot ${action} in ${timeout} ms`));
  const timer = timeout > 0 ? setTimeout(expire, timeout) : undefined;
  const signal = AbortSignal.any([...callersSignals, deadline.signal]);
  const operation = new Operation(client, signal, retries);
  try {
    signal.throwIfAborted();
    return await body(operation);
  } catch (error) {
    for (const each of callersSignals) each.throwIfAborted();
    throw error instanceof BtcError ? amendError(error, { sent: operation.sent }) : error;
  } finally {
    clearTimeout(timer);
  }
}

// The callers who wait for a reply. Each has its own timeout and signal, even when several share
// one request.

import { onAbort } from "./async.ts";
import { DeadlineTimer } from "./deadline_timer.ts";
import { BtcError, ConnectionError, messageOf, TimeoutError } from "./errors.ts";

/** The milliseconds that a call may take unless the user says otherwise, as in bitcoin-cli. */
export const DEFAULT_TIMEOUT = 900_000;

/** What carries a call for its caller: a place in a queue, or a request on its way. */
export interface Carrier {
  /** Whether the node may have seen the call. */
  readonly sent: boolean;
  /** Why the last try failed, if the call is being tried again. */
  readonly lastError?: unknown;
  /** Is called when the caller stops waiting. */
  abandon(): void;
}

/** One caller's wait. */
export interface OpenCall {
  /** The method, for messages. */
  readonly label: string;
  readonly timeout: number;
  /** When the wait ends, on the clock of `performance.now()`. */
  deadline: number;
  carrier: Carrier | undefined;
  resolve(value: unknown): void;
  reject(reason: unknown): void;
}

/** What ends a wait early. */
export interface CallLimits {
  /** Milliseconds, or 0 for none. */
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
}

function timeoutError({ label, timeout, carrier }: OpenCall): TimeoutError {
  const sent = carrier?.sent ?? false;
  const cause = carrier?.lastError;
  const outcome = sent
    ? "the outcome is unknown, as the node carries on and the call may still run"
    : "the call was not sent, as the node was busy or out of reach";
  const hint = cause === undefined
    ? "A timeout of 0 means none"
    : `The last failure was: ${messageOf(cause)}`;
  const message = `No reply to ${label} in ${timeout} ms: ${outcome}. ${hint}`;
  return new TimeoutError(message, { sent, cause });
}

/** The open calls of one client and its views. */
export class OpenCalls {
  readonly #open = new Set<OpenCall>();
  readonly #timer = new DeadlineTimer((now) => this.#expire(now));
  #closed = false;

  /** Hands a new open call to `start`, and settles as that call does. */
  add(
    label: string,
    { timeout, signal }: CallLimits,
    start: (call: OpenCall) => void,
  ): Promise<unknown> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.#closed) throw new BtcError(`Cannot call ${label}: the client is closed`);
      const call: OpenCall = {
        label,
        timeout,
        deadline: timeout === 0 ? Infinity : performance.now() + timeout,
        carrier: undefined,
        resolve: (value) => {
          forget();
          resolve(value);
        },
        reject: (reason) => {
          forget();
          reject(reason);
        },
      };
      const stopListening = signal && onAbort(signal, () => this.#abandon(call, signal.reason));
      const forget = (): void => {
        this.#open.delete(call);
        stopListening?.();
      };
      this.#open.add(call);
      this.#timer.set(call.deadline);
      start(call);
    });
  }

  /** Whether the caller still waits. */
  isOpen(call: OpenCall): boolean {
    return this.#open.has(call);
  }

  /** Fails every open call, and every later one. */
  close(): void {
    this.#closed = true;
    for (const call of this.#open) {
      const sent = call.carrier?.sent ?? false;
      const outcome = sent ? "the outcome is unknown" : "the call was not sent";
      const message = `The client was closed during ${call.label}: ${outcome}`;
      this.#abandon(call, new ConnectionError(message, { sent }));
    }
  }

  #abandon(call: OpenCall, reason: unknown): void {
    call.reject(reason);
    call.carrier?.abandon();
  }

  /** Fails the calls whose time is up, and gives the next deadline. */
  #expire(now: number): number {
    let next = Infinity;
    for (const call of this.#open) {
      if (call.deadline > now) next = Math.min(next, call.deadline);
      else this.#abandon(call, timeoutError(call));
    }
    return next;
  }
}

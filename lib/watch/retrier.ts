// Repeats a stream's requests until they succeed, and decides which failures end the stream.

import { abortable, onAbort, sleep } from "../common/async.ts";
import {
  BtcError,
  ConfigError,
  messageOf,
  RevokedError,
  TimeoutError,
  UnsupportedError,
} from "../common/errors.ts";
import { isRateLimit } from "../rpc/resend.ts";
import { isNotOffered } from "../sources/failures.ts";
import type { RequestInfo, SourceContext } from "../sources/source.ts";
import type { StatusReporter } from "./status.ts";

const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 5000;
const LONGEST_RETRY_AFTER_MS = 300_000;

/** The user hears of a request that has had no reply for this long. */
const SILENCE_MS = 30_000;

/**
 * A lost reply looks like a slow one. So a try that runs out of time is followed by one with twice
 * the time, up to these limits.
 */
const LONGEST_SMALL_TRY_MS = 4 * SILENCE_MS;
const LONGEST_LARGE_TRY_MS = 32 * SILENCE_MS;

/** Before a stream has run, so many refusals in a row end it. They take three seconds. */
const REFUSALS_AT_START = 6;

/** One request, through all its tries. */
interface RetriedRequest extends RequestInfo {
  /** The milliseconds that the next try may take. */
  timeLimit: number;
}

function isClosedClient(error: unknown): boolean {
  return error instanceof BtcError && !error.sent && error.message.endsWith("the client is closed");
}

function delayAfter(error: unknown, failures: number): number {
  const backOff = Math.min(FIRST_DELAY_MS * 2 ** (failures - 1), LONGEST_DELAY_MS);
  const asked = error instanceof BtcError ? error.retryAfter ?? 0 : 0;
  return Math.max(backOff, Math.min(asked, LONGEST_RETRY_AFTER_MS));
}

/** Makes the requests of one stream. */
export class Retrier implements SourceContext {
  readonly signal: AbortSignal;
  hasAnswered = false;
  /** Whether the stream has once done its work, which shows that the node offers what it needs. */
  hasRun = false;
  readonly #reporter: StatusReporter;
  /** The first time limit of a large request. It follows the slowest one that has succeeded. */
  #largeTimeLimit = SILENCE_MS;
  /** The client's latest request for each try. */
  readonly #followed = new WeakMap<AbortSignal, { readonly lastError?: unknown }>();

  constructor(signal: AbortSignal, reporter: StatusReporter) {
    this.signal = signal;
    this.#reporter = reporter;
  }

  async persist<T>(info: RequestInfo, send: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const request = { ...info, timeLimit: info.isLarge ? this.#largeTimeLimit : SILENCE_MS };
    let failures = 0;
    while (true) {
      this.signal.throwIfAborted();
      try {
        const answer = await this.#tryOnce(request, send);
        this.hasAnswered = true;
        this.#reporter.requestAnswered(request);
        return answer;
      } catch (cause) {
        this.signal.throwIfAborted();
        failures++;
        if (this.#isFatal(cause, failures)) {
          this.#reporter.requestGivenUp(request);
          throw cause;
        }
        const error = cause instanceof Error ? cause : new Error(messageOf(cause), { cause });
        const delay = delayAfter(error, failures);
        const status = { type: "reconnecting", error, attempt: failures, delay } as const;
        this.#reporter.requestTroubled(request, status);
        await sleep(delay, this.signal);
      }
    }
  }

  follow(signal: AbortSignal, request: { readonly lastError?: unknown }): void {
    this.#followed.set(signal, request);
  }

  #isFatal(error: unknown, failures: number): boolean {
    if (error instanceof UnsupportedError || isClosedClient(error)) return true;
    if (error instanceof RevokedError) return true;
    // A node that has never answered is waited for only by the client's own `wait`.
    if (!this.hasAnswered) return !isRateLimit(error);
    const isSetUpWrong = isNotOffered(error) || error instanceof ConfigError;
    return !this.hasRun && isSetUpWrong && failures >= REFUSALS_AT_START;
  }

  async #tryOnce<T>(
    request: RetriedRequest,
    send: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const controller = new AbortController();
    const stopListening = onAbort(this.signal, () => controller.abort(this.signal.reason));
    let silences = 0;
    const timer = setInterval(() => {
      silences++;
      this.#onSilence(request, silences, controller);
    }, SILENCE_MS);
    try {
      // An interceptor, or the function of `clientFrom()`, may pay no heed to the signal.
      const answer = await abortable(send(controller.signal), controller.signal);
      if (request.isLarge) {
        const needed = Math.min(2 * silences * SILENCE_MS, LONGEST_LARGE_TRY_MS);
        this.#largeTimeLimit = Math.max(this.#largeTimeLimit, needed);
      }
      return answer;
    } finally {
      clearInterval(timer);
      stopListening();
    }
  }

  #onSilence(request: RetriedRequest, silences: number, controller: AbortController): void {
    const waited = silences * SILENCE_MS;
    const cause = this.#followed.get(controller.signal)?.lastError;
    const reason = cause === undefined ? "" : `. The last failure was: ${messageOf(cause)}`;
    const message = `No reply to ${request.label} in ${waited} ms${reason}`;
    const error = new TimeoutError(message, { sent: true, cause });
    // Until the node has answered, the client's own `timeout` and `wait` say when to give up.
    if (!this.hasAnswered || waited < request.timeLimit) {
      const status = { type: "stalled", error, attempt: silences, delay: 0 } as const;
      this.#reporter.requestTroubled(request, status);
      return;
    }
    const longest = request.isLarge ? LONGEST_LARGE_TRY_MS : LONGEST_SMALL_TRY_MS;
    request.timeLimit = Math.min(2 * request.timeLimit, longest);
    controller.abort(error);
  }
}

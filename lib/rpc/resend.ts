// The rule "no second send". Every retry, wait and failover asks this file, and nothing else
// decides what a failure proves.
//
// A call that may change something is sent again only if it provably did not run. A failed connect
// proves that, and so does an answer that is recognisably Core's own refusal. A proxy's status
// proves nothing, since the proxy may have passed the call on first.

import { sleep } from "../common/async.ts";
import {
  amendError,
  AuthError,
  BtcError,
  ConnectionError,
  messageOf,
  ProtocolError,
  RpcError,
  TimeoutError,
} from "../common/errors.ts";
import type { CallKind } from "./call_kind.ts";
import type { RpcErrorCode } from "./codes.ts";

/** Loading the whole enum would slow `btc call`. The type checks that the number is right. */
const IN_WARMUP: RpcErrorCode.InWarmup = -28;
/** What Core calls a reply that is not JSON, even an empty one. No common proxy spells it so. */
const CORE_CONTENT_TYPE = "text/html; charset=iso-8859-1";
const CORE_CHALLENGE = 'basic realm="jsonrpc"';
/** The JSON-RPC codes by which hosted nodes say "too many requests". */
export const RATE_LIMIT_CODES: readonly number[] = [429, -32005];

/** The cookie file is not there, as before a node has started. Users see its base class. */
export class MissingCookieError extends AuthError {}

/** The parts of an HTTP reply by which Core's own can be told. The headers are in lower case. */
export interface HttpEvidence {
  readonly status: number;
  readonly body: string;
  readonly contentType: string | undefined;
  readonly challenge: string | undefined;
}

/** The refusals that Core makes before it runs anything. */
export type CoreRefusal = "login" | "whitelist" | "busy" | "stopping";

/**
 * Which of Core's refusals a reply is, if it is one.
 *
 * Core's 404 and 405 are not among them. After a timeout, nginx may ask the node for its error
 * page, and pass on the node's 404 for a call that has run.
 */
export function coreRefusalOf(reply: HttpEvidence): CoreRefusal | undefined {
  const { status, body } = reply;
  if (status === 401 && body === "" && reply.challenge === CORE_CHALLENGE) return "login";
  if (status === 403 && body === "" && reply.contentType === CORE_CONTENT_TYPE) return "whitelist";
  if (status === 503 && body === "Work queue depth exceeded") return "busy";
  if (status === 503 && body === "Request rejected during server shutdown") return "stopping";
  return undefined;
}

/** Whether a JSON-RPC error is Core's own "warming up", which comes before a method starts. */
export function isCoreWarmUp(code: number, hasOurId: boolean, status: number = 200): boolean {
  // Core 27 and older give every error the status 500.
  return code === IN_WARMUP && hasOurId && (status === 200 || status === 500);
}

/** Whether a call may be sent again after `error`, to the same node or to another. */
export function maySendAgain(kind: CallKind, error: unknown): boolean {
  return error instanceof BtcError && (kind.isRead || !error.sent);
}

/** The error of a later try. That it did not run says nothing of an earlier try that `wasSent`. */
export function afterEarlierTry(error: unknown, wasSent: boolean): unknown {
  const isFalse = wasSent && error instanceof BtcError && !error.sent;
  return isFalse ? amendError(error, { sent: true }) : error;
}

/** Whether a status says that the server, or what is behind it, cannot serve for now. */
export function isUnavailableStatus(status: number | undefined): boolean {
  if (status === undefined) return false;
  return status === 408 || status === 429 || (status >= 502 && status !== 505);
}

/** Whether the server asks for fewer requests. Some give a batch that is too large the same code. */
export function isRateLimit(error: unknown): boolean {
  if (!(error instanceof BtcError)) return false;
  if (error.status === 429) return true;
  return error instanceof RpcError && RATE_LIMIT_CODES.includes(error.code) &&
    !/\bbatch/i.test(error.message);
}

/** Whether a failure may pass by itself, so that the same request could succeed later. */
export function isTransient(error: unknown): boolean {
  if (error instanceof ConnectionError || isRateLimit(error)) return true;
  if (error instanceof ProtocolError) return error.status === 500;
  if (!(error instanceof RpcError)) return false;
  return error.code === IN_WARMUP || isUnavailableStatus(error.status);
}

/** Whether a server may have turned a batch down for being one, or for its size. */
export function mayRefuseBatch(error: unknown): boolean {
  if (error instanceof RpcError) return !isTransient(error);
  return error instanceof ProtocolError && error.status !== undefined && error.status >= 400;
}

/**
 * Repeats `action` while the node is down or warming up: for `wait` milliseconds, or for ever if
 * that is `true`.
 */
export async function untilStarted<T>(
  action: () => Promise<T>,
  kind: CallKind,
  wait: number | true,
  signal?: AbortSignal,
): Promise<T> {
  const deadline = wait === true ? Infinity : performance.now() + wait;
  let pause = 20;
  let sent = false;
  while (true) {
    try {
      return await action();
    } catch (cause) {
      const isStarting = isTransient(cause) || cause instanceof MissingCookieError;
      if (!isStarting || !maySendAgain(kind, cause)) throw afterEarlierTry(cause, sent);
      const { status, retryAfter } = cause as BtcError;
      sent ||= (cause as BtcError).sent;
      const left = deadline - performance.now();
      if (left <= 0) {
        const message = `The node was not ready in ${wait} ms: ${messageOf(cause)}`;
        throw new TimeoutError(message, { cause, sent, status, retryAfter });
      }
      await sleep(Math.min(pause, left), signal);
      pause = Math.min(pause * 1.5, 1000);
    }
  }
}

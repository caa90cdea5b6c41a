// How a gateway's failures cross the wire, and the errors that they become at the client. Only the
// gateway's own word, over the pinned connection, can say that a call which it got did not run.

import { CapnpError } from "../../capnp/error.ts";
import {
  type BtcError,
  ConfigError,
  ConnectionError,
  ForbiddenError,
  ProtocolError,
  RevokedError,
  RpcError,
  TimeoutError,
  UnsupportedError,
} from "../../common/errors.ts";
import type { Failure } from "../../generated/ipc/gateway.ts";

const NOT_SENT = " (not sent)";
const FAILURE_TEXT = /^([a-zA-Z]+)( \(not sent\))?: (.*)$/s;

/** The HTTP statuses by which the rest of the client knows a rate limit, and a batch to split. */
const TOO_MANY_REQUESTS = 429;
const TOO_LARGE = 413;

/** A failure as the text of an exception. Mining has Core's schema, which has no field for one. */
export function writeFailure({ kind, sent, message }: Failure): string {
  return `${kind}${sent ? "" : NOT_SENT}: ${message}`;
}

/** The failure in an exception, if it is one that {@linkcode writeFailure} wrote. */
export function readFailure(
  { kind: exceptionKind, message: text }: CapnpError,
): Failure | undefined {
  const [, kind, notSent, message] = FAILURE_TEXT.exec(text) ?? [];
  if (kind === undefined || exceptionKind === "disconnected") return undefined;
  const failure = { kind, message, sent: !notSent, code: 0, status: 0, retryAfter: 0 };
  return failure as Failure;
}

/** The error for a failure of a request that called `methods`. */
export function toError(failure: Failure, methods: readonly string[]): BtcError {
  const { kind, code, sent } = failure;
  const options = {
    sent,
    status: failure.status || undefined,
    retryAfter: failure.retryAfter || undefined,
  };
  if (kind === "rpc") {
    const method = methods.length === 1 ? methods[0] : "batch";
    return new RpcError(method, { code, message: failure.message }, options);
  }
  const message = failure.message;
  const withOutcome = `${message}: ${sent ? "the outcome is unknown" : "the call was not sent"}`;
  switch (kind) {
    case "forbidden":
      return new ForbiddenError(message, methods, options);
    case "revoked":
      return new RevokedError(sent ? withOutcome : message, options);
    case "busy":
      return new ConnectionError(message, { ...options, status: TOO_MANY_REQUESTS });
    case "invalid":
      return new ConfigError(message, options);
    case "tooLarge":
      return new ProtocolError(message, { ...options, status: TOO_LARGE });
    case "unsupported":
      return new UnsupportedError(message, options);
    case "unavailable":
      return new ConnectionError(withOutcome, options);
    case "timeout":
      return new TimeoutError(withOutcome, options);
    case "protocol":
      return new ProtocolError(withOutcome, options);
    default:
      return new CapnpError("failed", message, options);
  }
}

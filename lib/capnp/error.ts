import { BtcError, type BtcErrorOptions, messageOf, ProtocolError } from "../common/errors.ts";

/** The kinds of exception. The index of each is its number in rpc.capnp. */
export const EXCEPTION_KINDS = ["failed", "overloaded", "disconnected", "unimplemented"] as const;

/**
 * What a caller may do about an exception: nothing (`failed`), try later (`overloaded`), connect
 * again (`disconnected`), or use another method (`unimplemented`).
 */
export type ExceptionKind = "failed" | "overloaded" | "disconnected" | "unimplemented";

/**
 * An exception of Cap'n Proto. One that a handler throws reaches the caller with its kind.
 *
 * @example
 * ```ts
 * import { CapnpError, clientOf, Persistent } from "@btc-toolkit/btc/capnp";
 * import assert from "node:assert/strict";
 *
 * using busy = clientOf(Persistent, {
 *   save() {
 *     throw new CapnpError("overloaded", "Try again later");
 *   },
 * });
 * await assert.rejects(busy.save(), { name: "CapnpError", kind: "overloaded" });
 * ```
 */
export class CapnpError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "CapnpError";
  /** What the caller may do about it. */
  readonly kind: ExceptionKind;

  /** Makes an exception of the given kind. */
  constructor(kind: ExceptionKind, message: string, options?: BtcErrorOptions) {
    super(message, options);
    this.kind = kind;
  }
}

/** Turns anything that was thrown into an exception that can be sent to a peer. */
export function toException(error: unknown): CapnpError {
  if (error instanceof CapnpError) return error;
  return new CapnpError("failed", messageOf(error), { cause: error });
}

/** Throws because some bytes are not a valid message, or the message is beyond a limit. */
export function throwMalformed(reason: string): never {
  throw new ProtocolError(`Cannot read the Cap'n Proto message: ${reason}`);
}

/** Throws because the peer broke a rule of the RPC protocol. The connection ends in an Abort. */
export function throwViolation(reason: string): never {
  throw new ProtocolError(`The Cap'n Proto peer broke the protocol: ${reason}`);
}

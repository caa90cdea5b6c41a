import { BtcError, type BtcErrorOptions, messageOf } from "../common/errors.ts";

/** The kinds of exception, in the order of rpc.capnp. */
export const EXCEPTION_KINDS = ["failed", "overloaded", "disconnected", "unimplemented"] as const;

/**
 * What a caller may do about an exception: nothing (`failed`), try later (`overloaded`), connect
 * again (`disconnected`), or use another method (`unimplemented`).
 */
export type ExceptionKind = "failed" | "overloaded" | "disconnected" | "unimplemented";

/** An exception of Cap'n Proto. One that a handler throws reaches the caller with its kind. */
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

/** Anything that was thrown, as an exception. */
export function toException(error: unknown): CapnpError {
  if (error instanceof CapnpError) return error;
  return new CapnpError("failed", messageOf(error), { cause: error });
}

import { BtcError, type BtcErrorOptions } from "../runtime/errors.ts";

export { BtcError, type BtcErrorOptions, ConfigError, errnoOf } from "../runtime/errors.ts";

/** Core's code for a call that came during warm-up, and so did not run. */
const IN_WARMUP = -28;

/** The node received the call and refused it. `message` is Core's own text; branch on `code`. */
export class RpcError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "RpcError";
  /** Core's error code. `RpcErrorCode` has the names. */
  readonly code: number;
  /** The method that was called. */
  readonly method: string;

  /** Wraps the `error` member of a reply. */
  constructor(
    method: string,
    fault: { code: number; message: string },
    options: BtcErrorOptions = {},
  ) {
    super(fault.message, { ...options, sent: options.sent ?? fault.code !== IN_WARMUP });
    this.code = fault.code;
    this.method = method;
  }
}

/** The node could not be reached, or the connection ended. Check `sent` before trying again. */
export class ConnectionError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "ConnectionError";
}

/** The node refused the login, or does not let this user call this method. */
export class AuthError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "AuthError";
}

/**
 * The login is right, but a whitelist or a proxy bars the call. Its `name` is that of its base
 * class, so tell it apart with `instanceof`.
 */
export class ForbiddenError extends AuthError {
  /** The method that was refused. For a batch it lists them all, since any one may be the cause. */
  readonly methods: readonly string[];

  /** Makes the error for a request that called `methods`. */
  constructor(message: string, methods: readonly string[], options?: BtcErrorOptions) {
    super(message, options);
    this.methods = methods;
  }
}

/**
 * A gateway's grant has been revoked or has expired, so no later call will succeed. Its `name` is
 * that of its base class, so tell it apart with `instanceof`.
 *
 * @example
 * ```ts no-run
 * import { connect, RevokedError } from "@btc-toolkit/btc";
 *
 * await using node = await connect({ capFile: "shop.cap" });
 * await node.call("getblockcount").catch((error) => {
 *   if (error instanceof RevokedError) console.error("Ask for a new grant");
 * });
 * ```
 */
export class RevokedError extends AuthError {}

/** No answer came in time. If `sent` is true, the node carries on with the call. */
export class TimeoutError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "TimeoutError";
}

/** This node, or this route to it, lacks the feature. */
export class UnsupportedError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "UnsupportedError";
}

/**
 * The node has pruned a block that is needed. Its `name` is that of its base class, so tell it
 * apart with `instanceof`.
 */
export class PrunedError extends UnsupportedError {
  /** The height of the block. */
  readonly height: number;

  /** Makes the error for the block at `height`. */
  constructor(message: string, height: number, options?: BtcErrorOptions) {
    super(message, options);
    this.height = height;
  }
}

/** The peer sent something that breaks the protocol or a stated limit. */
export class ProtocolError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "ProtocolError";
}

/** A spec or a schema cannot be read, or cannot be turned into code. */
export class SpecError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "SpecError";
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Copies an error with some fields changed. Several calls may share the original. */
export function amendError<T extends BtcError>(
  error: T,
  changes: { message?: string; sent?: boolean },
): T {
  const message = changes.message ?? error.message;
  const copy = new Error(message, error.cause === undefined ? undefined : { cause: error.cause });
  Object.setPrototypeOf(copy, Object.getPrototypeOf(error));
  copy.stack = error.stack?.replace(error.message, () => message);
  return Object.assign(copy, error, { sent: changes.sent ?? error.sent });
}

import { BtcError, type BtcErrorOptions } from "../runtime/errors.ts";

export { BtcError, type BtcErrorOptions, ConfigError, errnoOf } from "../runtime/errors.ts";

/** Core's code for a call that came during warm-up, and so did not run. */
const IN_WARMUP = -28;

/**
 * The node received the call and refused it. `message` is Core's own text; branch on `code`.
 *
 * @example
 * ```ts needs-node
 * import { connect, RpcError, RpcErrorCode } from "@btc-toolkit/btc";
 * await using node = await connect();
 * await node.call("loadwallet", ["hot"]).catch((e) => {
 *   if (!(e instanceof RpcError && e.code === RpcErrorCode.WalletAlreadyLoaded)) throw e;
 * });
 * ```
 */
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

/**
 * The node could not be reached, or the connection ended. Check `sent` before trying again.
 *
 * @example
 * ```ts
 * import { connectIpc, ConnectionError } from "@btc-toolkit/btc";
 * import assert from "node:assert/strict";
 * await assert.rejects(connectIpc("missing.sock", { datadir: "." }), ConnectionError);
 * ```
 */
export class ConnectionError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "ConnectionError";
}

/**
 * The node refused the login, or does not let this user call this method.
 *
 * @example
 * ```ts needs-node
 * import { AuthError, connect } from "@btc-toolkit/btc";
 * import assert from "node:assert/strict";
 * await using node = await connect({ user: "alice", password: "wrong" });
 * await assert.rejects(node.call("uptime"), AuthError);
 * ```
 */
export class AuthError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "AuthError";
}

/**
 * The login is right, but a whitelist or a proxy bars the call. Its `name` is that of its base
 * class, so tell it apart with `instanceof`.
 *
 * @example
 * ```ts needs-node
 * import { connect, ForbiddenError } from "@btc-toolkit/btc";
 * await using node = await connect();
 * await node.call("uptime").catch((e) => console.log(e instanceof ForbiddenError ? e.methods : e));
 * ```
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
 * ```ts needs-node
 * import { connect, RevokedError } from "@btc-toolkit/btc";
 * await using node = await connect({ capFile: "shop.cap" });
 * await node.call("uptime").catch((e) => console.log(e instanceof RevokedError ? "Revoked" : e));
 * ```
 */
export class RevokedError extends AuthError {}

/**
 * No answer came in time. If `sent` is true, the node carries on with the call.
 *
 * @example
 * ```ts
 * import { clientFrom, TimeoutError } from "@btc-toolkit/btc";
 * import assert from "node:assert/strict";
 * const silent = clientFrom({ call: () => new Promise(() => {}) });
 * await assert.rejects(silent.call("uptime", [], { timeout: 10 }), TimeoutError);
 * ```
 */
export class TimeoutError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "TimeoutError";
}

/**
 * This node, or this route to it, lacks the feature.
 *
 * @example
 * ```ts needs-node
 * import { connectIpc, UnsupportedError } from "@btc-toolkit/btc";
 * await using ipc = await connectIpc();
 * await ipc.chain.getHeight().catch((e) => console.log(e instanceof UnsupportedError));
 * ```
 */
export class UnsupportedError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "UnsupportedError";
}

/**
 * The node has pruned a block that is needed. Its `name` is that of its base class, so tell it
 * apart with `instanceof`.
 *
 * @example
 * ```ts needs-node
 * import { connect, followChain, PrunedError } from "@btc-toolkit/btc";
 * await using node = await connect();
 * const blocks = followChain(node, { from: 0, blocks: "raw" });
 * await blocks.next().catch((e) => console.log(e instanceof PrunedError ? e.height : e));
 * ```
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

/**
 * The peer sent something that breaks the protocol or a stated limit.
 *
 * @example
 * ```ts
 * import { decodeHeader, ProtocolError } from "@btc-toolkit/btc";
 * import assert from "node:assert/strict";
 * assert.throws(() => decodeHeader(new Uint8Array(79)), ProtocolError);
 * ```
 */
export class ProtocolError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "ProtocolError";
}

/**
 * A spec or a schema cannot be read, or cannot be turned into code.
 *
 * @example
 * ```ts
 * import { generate, SpecError } from "@btc-toolkit/btc";
 * import assert from "node:assert/strict";
 * await assert.rejects(generate("missing.json", "client", "31"), SpecError);
 * ```
 */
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

// The errors that the runtime itself needs, to name a denied permission. The rest of the package
// imports them from ../common/errors.ts, with all the others.

/** Options of every {@linkcode BtcError}. */
export interface BtcErrorOptions {
  /** The failure behind this one. */
  cause?: unknown;
  /**
   * Whether the node may have run the call.
   *
   * @default {false}
   */
  sent?: boolean;
  /** The HTTP status of the reply that caused the error. */
  status?: number;
  /** The milliseconds that the server asked us to wait. */
  retryAfter?: number;
}

/**
 * The base of every error of this package. No message holds a password or a call's parameters.
 *
 * @example
 * ```ts needs-node
 * import { BtcError, connect } from "@btc-toolkit/btc";
 * await using node = await connect();
 * await node.call("createwallet", ["hot"]).catch((error) => {
 *   if (error instanceof BtcError && !error.sent) console.error("It is safe to try again");
 *   else throw error;
 * });
 * ```
 */
export class BtcError extends Error {
  /** The name of the error's class. */
  override readonly name: string = "BtcError";
  /** Whether the node may have run the call. When `false`, it is safe to make the call again. */
  readonly sent: boolean;
  /** The HTTP status of the reply that caused the error, unless it was 200. */
  declare readonly status?: number;
  /** The milliseconds that the server asked us to wait, in its `Retry-After` header. */
  declare readonly retryAfter?: number;

  /** Makes an error whose `message` names the cause and, where there is one, the remedy. */
  constructor(message: string, options: BtcErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.sent = options.sent ?? false;
    if (options.status !== undefined) this.status = options.status;
    if (options.retryAfter !== undefined) this.retryAfter = options.retryAfter;
  }
}

/**
 * An option, an argument, a file of settings or a permission is wrong.
 *
 * @example
 * ```ts
 * import { ConfigError, toSats } from "@btc-toolkit/btc";
 * import assert from "node:assert/strict";
 * assert.throws(() => toSats("0.000000001"), ConfigError);
 * ```
 */
export class ConfigError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "ConfigError";
}

/** The system's name for a failure, such as `ENOENT` or `ECONNREFUSED`, on Deno and on Node. */
export function errnoOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

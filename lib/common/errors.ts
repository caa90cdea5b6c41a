/** Options of every {@linkcode BtcError}. */
export interface BtcErrorOptions {
  /** The failure behind this one. */
  cause?: unknown;
  /** Whether the node may have run the call. Defaults to `false`. */
  sent?: boolean;
}

/** The base of every error of this package. No message holds a password or a call's parameters. */
export class BtcError extends Error {
  /** The name of the error's class. */
  override readonly name: string = "BtcError";
  /** Whether the node may have run the call. When `false`, it is safe to make the call again. */
  readonly sent: boolean;

  /** Makes an error whose `message` names the cause and, where there is one, the remedy. */
  constructor(message: string, options: BtcErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.sent = options.sent ?? false;
  }
}

/** The node received the call and refused it. `message` is Core's own text; branch on `code`. */
export class RpcError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "RpcError";
  /** Core's error code. `RpcErrorCode` has the names. */
  readonly code: number;
  /** The method that was called. */
  readonly method: string;

  /** Wraps the `error` member of a reply. */
  constructor(method: string, fault: { code: number; message: string }) {
    // Warm-up (-28) is the one refusal that proves that the method never started.
    super(fault.message, { sent: fault.code !== -28 });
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

/** No answer came in time. If `sent` is true, the node carries on with the call. */
export class TimeoutError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "TimeoutError";
}

/** An option, an argument, a file of settings or a permission is wrong. */
export class ConfigError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "ConfigError";
}

/** This node, or this route to it, lacks the feature. */
export class UnsupportedError extends BtcError {
  /** The name of the error's class. */
  override readonly name: string = "UnsupportedError";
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

/** The system's name for a failure, such as `ENOENT` or `ECONNREFUSED`, on Deno and on Node. */
export function errnoOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

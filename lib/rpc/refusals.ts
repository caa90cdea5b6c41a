// Failures that the client acts on. Users see them as their base class.

import {
  AuthError,
  ConnectionError,
  ForbiddenError,
  ProtocolError,
  RpcError,
} from "../common/errors.ts";

/** The cookie file is not there, as before a node has started. */
export class MissingCookieError extends AuthError {}

/** Whether `error` proves that the call did not run, and waiting for the node may cure it. */
export function isStarting(error: unknown): boolean {
  const curable = error instanceof ConnectionError || error instanceof MissingCookieError ||
    error instanceof RpcError;
  return curable && !error.sent;
}

/** Whether a request was turned down as a whole. The members of a batch may then go singly. */
export function isRefusal(error: unknown): boolean {
  return error instanceof RpcError || error instanceof ForbiddenError ||
    (error instanceof ProtocolError && !error.sent);
}

// The kinds of failure that sources and streams tell apart.

import type { BlockRef } from "../bitcoin/references.ts";
import {
  BtcError,
  ForbiddenError,
  PrunedError,
  RpcError,
  UnsupportedError,
} from "../common/errors.ts";
import { RpcErrorCode } from "../rpc/codes.ts";
import { isRateLimit } from "../rpc/resend.ts";

/** The node answers, but it does not yet have what the stream needs. */
export class BehindError extends BtcError {
  /** The height that the stream waits for, if it knows one. */
  readonly neededHeight: number | undefined;

  constructor(message: string, neededHeight?: number) {
    super(message);
    this.neededHeight = neededHeight;
  }
}

/** The error for a block that the node has pruned. */
export function prunedBlock({ height }: BlockRef): PrunedError {
  return new PrunedError(
    `The node does not have the block at height ${height}: it is pruned`,
    height,
  );
}

/** The error for a block that the node lacks for another reason, which `detail` gives. */
export function absentBlock({ height, hash }: BlockRef, detail: string): BehindError {
  return new BehindError(
    `The node cannot give the block ${hash} at height ${height}: ${detail}`,
    height,
  );
}

/** The error for an answer that was given at another tip than the one that was asked about. */
export function tipMoved(expected: BlockRef): BehindError {
  return new BehindError(
    `The node does not stay at the block ${expected.hash} for long enough to read its mempool`,
    expected.height,
  );
}

/** The error for a node that has headers whose blocks it has not connected. */
export function stillSyncing(height: number, headers: number): BehindError {
  return new BehindError(
    `The node has connected blocks up to height ${height}, and has headers up to ${headers}`,
    headers,
  );
}

/** The statuses under which Core sends a JSON-RPC error. Under any other, a proxy has spoken. */
const NODE_STATUSES: ReadonlySet<number | undefined> = new Set([undefined, 200, 400, 404, 500]);

/** The statuses by which a proxy turns down a method, or a batch. */
const REFUSING_STATUSES: ReadonlySet<number | undefined> = new Set([400, 403, 404, 405, 501]);

/** The codes by which a node says that it lacks a method, a parameter, or the means for a call. */
const REFUSING_CODES: ReadonlySet<number> = new Set([
  RpcErrorCode.InvalidRequest,
  RpcErrorCode.MethodNotFound,
  RpcErrorCode.InvalidParams,
  RpcErrorCode.ParseError,
  RpcErrorCode.MiscError,
  RpcErrorCode.TypeError,
  RpcErrorCode.InvalidParameter,
  RpcErrorCode.MethodDeprecated,
  RpcErrorCode.ClientMempoolDisabled,
]);

/** Whether `error` can be the node's own answer to a call, so that its code means something. */
export function isNodeAnswer(error: unknown): error is RpcError {
  return error instanceof RpcError && NODE_STATUSES.has(error.status);
}

/**
 * Whether `error` says that this call is not on offer. An error that is not ours comes from an
 * interceptor or from the function of `clientFrom()`, which have no other way to say so.
 */
export function isNotOffered(error: unknown): boolean {
  if (!(error instanceof BtcError)) return true;
  if (isRateLimit(error)) return false;
  if (error instanceof ForbiddenError || error instanceof UnsupportedError) return true;
  if (isNodeAnswer(error) && REFUSING_CODES.has(error.code)) return true;
  return REFUSING_STATUSES.has(error.status);
}

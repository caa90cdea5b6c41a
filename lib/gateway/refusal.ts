// What a remote client is told of a failure. It learns whether the node may have run its call, and
// nothing of the node's address, files or login.

import { CapnpError } from "../capnp/error.ts";
import {
  BtcError,
  type BtcErrorOptions,
  ForbiddenError,
  ProtocolError,
  RpcError,
  TimeoutError,
  UnsupportedError,
} from "../common/errors.ts";
import type { Failure, FailureKind } from "../generated/ipc/gateway.ts";

/** A failure whose message was written for the remote client. */
export class Refusal extends BtcError {
  readonly kind: FailureKind;

  constructor(kind: FailureKind, message: string, options?: BtcErrorOptions) {
    super(message, options);
    this.kind = kind;
  }
}

function describe(error: unknown): [FailureKind, string] {
  if (error instanceof Refusal) return [error.kind, error.message];
  if (error instanceof RpcError) return ["rpc", error.message];
  if (error instanceof UnsupportedError) return ["unsupported", error.message];
  if (error instanceof CapnpError) return ["failed", error.message];
  if (error instanceof ForbiddenError) {
    return ["forbidden", "The grant allows the call, but the gateway's node does not"];
  }
  if (error instanceof TimeoutError) return ["timeout", "The gateway got no reply from its node"];
  if (error instanceof ProtocolError) {
    return ["protocol", "The gateway cannot read the reply of its node"];
  }
  if (error instanceof BtcError) return ["unavailable", "The gateway cannot reach its node"];
  return ["failed", "The gateway has failed at the call"];
}

/** The failure that the client gets. `wasSent` says whether an earlier part may have run. */
export function toFailure(error: unknown, wasSent: boolean): Failure {
  const [kind, message] = describe(error);
  const known = error instanceof BtcError ? error : undefined;
  return {
    kind,
    message,
    sent: wasSent || (known?.sent ?? true),
    code: error instanceof RpcError ? error.code | 0 : 0,
    status: known?.status ?? 0,
    retryAfter: Math.min(Math.ceil(known?.retryAfter ?? 0), 2 ** 31),
  };
}

import type { Log } from "./log.ts";
import type { NodeMining } from "./node_mining.ts";
import type { NodeRpc } from "./node_rpc.ts";
import type { TipWaits } from "./tip_waits.ts";

/** What all the grants of a gateway share. */
export interface Shared {
  readonly rpc: NodeRpc;
  readonly tips: TipWaits;
  readonly mining: NodeMining;
  readonly log: Log;
  /** Aborts, with a `Refusal`, when the gateway takes no more calls. */
  readonly stopping: AbortSignal;
  /** The open calls that may change something. The gateway waits for them before it stops. */
  readonly changes: Set<Promise<unknown>>;
}

/** Awaits a call that may change something, and keeps the gateway from stopping meanwhile. */
export async function asChange<T>({ changes }: Shared, call: Promise<T>): Promise<T> {
  changes.add(call);
  try {
    return await call;
  } finally {
    changes.delete(call);
  }
}

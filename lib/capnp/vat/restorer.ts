// Answers a peer's Bootstrap with what a user's restorer gives.

import type { Connection } from "../connection.ts";
import { CapnpError } from "../error.ts";
import { capabilityPayload } from "../rpc/answer_table.ts";
import { BaseClient } from "../rpc/base_client.ts";
import type { AnswerSink } from "../rpc/hooks.ts";
import type { Client } from "../schema.ts";
import { UNKNOWN_ID_REASON } from "./errors.ts";
import { digestOf } from "./ids.ts";

/** The second argument of a {@linkcode Restorer}. */
export interface RestoreContext {
  /** The ID that the peer has shown, from which `save` can make the URI. Never store or log it. */
  readonly id: Uint8Array;
  /** The connection of the peer that asks. Closing it breaks all that the peer got through it. */
  readonly connection: Connection;
  /** Aborts when the peer no longer waits for the answer. */
  readonly signal: AbortSignal;
  /** Disposes of `resource` once the peer has been answered, and gives it back. */
  defer<T extends Disposable>(resource: T): T;
}

/**
 * Finds the capability of an ID, now or later. It is handed the ID's digest, as `digestOf`
 * gives it, and returns `undefined` for one that it does not know.
 *
 * The client that it returns stays its own, so use `context.defer` on one that is made for this peer
 * alone. A `CapnpError` that it throws reaches the peer. Any other error is hidden from the peer.
 */
export type Restorer = (
  digest: string,
  context: RestoreContext,
) => Client | undefined | PromiseLike<Client | undefined>;

/** What a vat does about the Bootstraps of one connection. */
export interface BootstrapHost {
  readonly connection: Connection;
  readonly restore: Restorer;
  /** Is called just before the peer is given a capability. */
  onRestored(): void;
  /** Is told of a failure of the restorer. It must not throw. */
  onError(error: unknown): void;
}

/** Runs the restorer, and settles `answer`. It never rejects. */
export async function answerBootstrap(
  host: BootstrapHost,
  id: Uint8Array,
  answer: AnswerSink,
): Promise<void> {
  const controller = new AbortController();
  const resources: Disposable[] = [];
  function defer<T extends Disposable>(resource: T): T {
    resources.push(resource);
    return resource;
  }
  answer.onDrop = () => {
    if (answer.outcome !== undefined) return;
    queueMicrotask(() => controller.abort(new CapnpError("failed", "The peer no longer waits")));
  };
  // A Bootstrap that the peer cancels counts as running for as long as the restorer does.
  const slot = answer.slot?.hold();
  // Waiting one microtask keeps the user's code out of the engine's.
  await undefined;
  try {
    const { connection, restore } = host;
    const context = { id: id.slice(), connection, signal: controller.signal, defer };
    const client = await restore(digestOf(id), context);
    if (!client) throw new CapnpError("failed", UNKNOWN_ID_REASON);
    const results = capabilityPayload(BaseClient.hookOf(client));
    if (answer.isAlive) host.onRestored();
    answer.settle(results);
  } catch (error) {
    const isForPeer = error instanceof CapnpError;
    if (!isForPeer) host.onError(error);
    answer.settle(isForPeer ? error : new CapnpError("failed", "The vat's restorer failed"));
  }
  slot?.release();
  for (const resource of resources) {
    try {
      resource[Symbol.dispose]();
    } catch (error) {
      host.onError(error);
    }
  }
}

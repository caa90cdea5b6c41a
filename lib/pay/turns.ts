// Lets the new payments of one client and one wallet take turns.
//
// A wallet that is asked twice at once tends to choose the same coins, and the journal then turns
// one of the two away. Turns only spare that work. Nothing depends on them, so a payment that is
// slow loses its turn and holds nobody up.

import { abortable } from "../common/async.ts";
import type { RpcClient } from "../rpc/client.ts";

const LONGEST_TURN_MS = 2000;

/** The end of the last turn that has been asked for, by client and by the wallet's name. */
const lastTurns = new WeakMap<RpcClient, Map<string, Promise<unknown>>>();

/** Runs `action` once the turns before it have ended. */
export async function inTurn<T>(
  client: RpcClient,
  wallet: string,
  signal: AbortSignal,
  action: () => Promise<T>,
): Promise<T> {
  const turns = lastTurns.get(client.root) ?? new Map<string, Promise<unknown>>();
  lastTurns.set(client.root, turns);
  const before = turns.get(wallet) ?? Promise.resolve();
  const own = Promise.withResolvers<void>();
  turns.set(wallet, before.then(() => own.promise));
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    await abortable(before, signal);
    timer = setTimeout(own.resolve, LONGEST_TURN_MS);
    return await action();
  } finally {
    clearTimeout(timer);
    own.resolve();
  }
}

// The interface `Persistent` of persistent.capnp, with a URI as its sturdy reference.

import type { CallSettings, PendingCall } from "../rpc/pending_call.ts";
import { cast } from "../rpc/client.ts";
import type { CallContext, Returned } from "../rpc/server.ts";
import { type Client, iface, type InterfaceType, struct } from "../schema.ts";
import { parseUri } from "./uri.ts";

/** A client of a capability that can say how to get it again. */
export interface Persistent extends Client {
  /** Gives the URI that restores this capability. */
  save(params?: Record<never, never>, settings?: CallSettings): PendingCall<{ sturdyRef: string }>;
}

/** What an object adds to its handlers in order to be saved. */
export interface PersistentServer {
  /** Gives the URI that restores this object. Whoever holds the object may ask for it. */
  save?(params: Record<never, never>, call: CallContext): Returned<{ sturdyRef: string }>;
}

/** Its one pointer, `sealFor`, is ignored. */
const SaveParams = struct({ name: "Persistent.SaveParams", words: 0, pointers: 1 }, () => []);

const SaveResults = struct({ name: "Persistent.SaveResults", words: 0, pointers: 1 }, () => [
  { name: "sturdyRef", type: "text", offset: 0 },
]);

/** Describes Cap'n Proto's standard interface for saving a capability. */
export const Persistent: InterfaceType<Persistent, PersistentServer> = iface(
  "Persistent",
  0xc8cb212fcd9f5691n,
  () => [["save", SaveParams, SaveResults]],
);

/**
 * Describes an interface that has the methods of `type` and also `Persistent.save`. Use it to serve
 * an object that can be saved, though its schema does not extend `Persistent`.
 *
 * @example
 * ```ts
 * import { clientOf, Persistent, persistent, save } from "@btc-toolkit/btc/capnp";
 * import assert from "node:assert/strict";
 *
 * const uri = "capnp://insecure@127.0.0.1:7000/_wDI";
 * using client = clientOf(persistent(Persistent), { save: () => ({ sturdyRef: uri }) });
 * assert.equal(await save(client), uri);
 * ```
 */
export function persistent<C, S>(
  type: InterfaceType<C, S>,
): InterfaceType<C, S & PersistentServer> {
  return iface(type.name, type.id, () => [], () => [type, Persistent]);
}

/**
 * Asks a capability for the URI that restores it. One that cannot be saved fails as `unimplemented`.
 *
 * @example
 * ```ts
 * import { clientOf, Persistent, save } from "@btc-toolkit/btc/capnp";
 * import assert from "node:assert/strict";
 *
 * const uri = "capnp://insecure@127.0.0.1:7000/_wDI";
 * using client = clientOf(Persistent, { save: () => ({ sturdyRef: uri }) });
 * assert.equal(await save(client), uri);
 * ```
 */
export async function save(client: Client, settings?: CallSettings): Promise<string> {
  using saveable = cast(client, Persistent);
  const { sturdyRef } = await saveable.save({}, settings);
  parseUri(sturdyRef);
  return sturdyRef;
}

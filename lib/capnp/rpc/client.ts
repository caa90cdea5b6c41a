// Clients, which are capabilities as a user sees them: objects with the methods of an interface.

import { CAST } from "../encoding/decode.ts";
import { type CapnpError, toException } from "../error.ts";
import { type Capability, type Client, type InterfaceType, methodKey } from "../schema.ts";
import { BaseClient } from "./base_client.ts";
import { BrokenHook, type Hook, nullHook } from "./hooks.ts";
import { PayloadCodec } from "./payload_codec.ts";
import { type CallSettings, startCall } from "./pending_call.ts";
import { PromiseHook } from "./promise_hook.ts";
import { serverHookFor } from "./server.ts";

const codec = new PayloadCodec({ toClient, toHook });

/** The class of each interface's clients, which is made when the first of them is needed. */
const clientClasses = new WeakMap<InterfaceType, typeof BaseClient>();

function makeClientClass(type: InterfaceType): typeof BaseClient {
  class TypedClient extends BaseClient {
    [CAST](otherType: InterfaceType): unknown {
      return cast(this, otherType);
    }
  }
  // Inherited methods are defined first, so that an interface's own method of that name wins.
  for (const method of type.methods.toReversed()) {
    Object.defineProperty(TypedClient.prototype, methodKey(method.name), {
      configurable: true,
      value(this: BaseClient, params?: unknown, settings?: CallSettings): unknown {
        return startCall(codec, this, method, params, settings);
      },
    });
  }
  return TypedClient;
}

/** Makes a client, which takes over the reference to `hook`. */
export function toClient(hook: Hook, type: InterfaceType): BaseClient {
  let ClientClass = clientClasses.get(type);
  if (ClientClass === undefined) {
    ClientClass = makeClientClass(type);
    clientClasses.set(type, ClientClass);
  }
  return new ClientClass(hook, type);
}

/** Gives a new reference to the hook for a client, an object to serve, or a promise of either. */
function toHook(capability: unknown, type: InterfaceType): Hook {
  if (capability instanceof BaseClient) return BaseClient.hookOf(capability);
  if (typeof capability !== "object" || capability === null) return nullHook();
  const thenable = capability as PromiseLike<unknown>;
  if (typeof thenable.then !== "function") return serverHookFor(codec, capability, type);
  const promise = new PromiseHook();
  thenable.then(
    (result) => promise.resolve(toHook(result, type)),
    (error) => promise.resolve(new BrokenHook(toException(error))),
  );
  return promise;
}

/**
 * Gives a client of an object, of another client or of a promise of either. The caller owns it.
 *
 * @example
 * ```ts
 * import { clientOf, Persistent } from "@btc-toolkit/btc/capnp";
 *
 * using client = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * console.log(await client.save()); // { sturdyRef: "saved" }
 * ```
 */
export function clientOf<C, S>(
  type: InterfaceType<C, S>,
  capability: NoInfer<Capability<C, S>>,
): C {
  return toClient(toHook(capability, type), type) as C;
}

/**
 * Gives another client of the same capability, to keep after the first is disposed of.
 *
 * @example
 * ```ts
 * import { clientOf, dup, Persistent } from "@btc-toolkit/btc/capnp";
 *
 * const first = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * using second = dup(first);
 * first[Symbol.dispose]();
 * console.log(await second.save()); // { sturdyRef: "saved" }
 * ```
 */
export function dup<C extends Client>(client: C): C {
  return cast(client, BaseClient.typeOf(client)) as C;
}

/**
 * Gives another client of the same capability, with the methods of `type`. Whether the capability
 * has that interface shows only when it is called.
 *
 * @example
 * ```ts
 * import { AnyCapability, cast, clientOf, Persistent } from "@btc-toolkit/btc/capnp";
 *
 * using original = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * using untyped = cast(original, AnyCapability);
 * using typed = cast(untyped, Persistent);
 * console.log(await typed.save()); // { sturdyRef: "saved" }
 * ```
 */
export function cast<C>(client: Client, type: InterfaceType<C, unknown>): C {
  return toClient(BaseClient.hookOf(client), type) as C;
}

/** A capability that is handed out now, and supplied later. */
export interface Promised<C, S> {
  /** The client to hand out. Its calls wait until the promise is settled. */
  client: C;
  /** Fulfils the promise. A client that is given stays the caller's own. */
  resolve(capability: Capability<C, S>): void;
  /** Breaks the promise, so that its calls fail with this error. */
  reject(error: unknown): void;
}

/**
 * Makes a promise of a capability.
 *
 * @example A call waits until the capability is supplied
 * ```ts
 * import { Persistent, promised } from "@btc-toolkit/btc/capnp";
 *
 * const later = promised(Persistent);
 * using client = later.client;
 * const answer = client.save();
 * later.resolve({ save: () => ({ sturdyRef: "saved" }) });
 * console.log(await answer); // { sturdyRef: "saved" }
 * ```
 */
export function promised<C, S>(type: InterfaceType<C, S>): Promised<C, S> {
  const promise = new PromiseHook();
  return {
    client: toClient(promise, type) as C,
    resolve: (capability) => promise.resolve(toHook(capability, type)),
    reject: (error) => promise.resolve(new BrokenHook(toException(error))),
  };
}

/**
 * Gives the error with which a capability breaks. It never settles for one that is released.
 * This wait does not keep the process alive: a connection's `keepAlive` does that.
 *
 * @example Learn that the peer has left
 * ```ts
 * import { Connection, Persistent, pipe, whenBroken } from "@btc-toolkit/btc/capnp";
 *
 * const [near, far] = pipe();
 * await using connection = new Connection(near);
 * using client = connection.bootstrap(Persistent);
 * far.close();
 * console.log((await whenBroken(client)).kind); // disconnected
 * ```
 */
export function whenBroken(client: Client): Promise<CapnpError> {
  const hook = BaseClient.hookOf(client);
  return new Promise<CapnpError>((resolve) => {
    hook.onBroken(resolve);
    hook.release();
  });
}

/**
 * Waits until a capability is no longer a promise. It rejects if the capability is broken.
 *
 * @example Find out, before any call, that a peer offers nothing
 * ```ts
 * import { CapnpError, Connection, Persistent, pipe, whenResolved } from "@btc-toolkit/btc/capnp";
 * import assert from "node:assert/strict";
 *
 * const [near, far] = pipe();
 * await using server = new Connection(far);
 * await using connection = new Connection(near);
 * using client = connection.bootstrap(Persistent);
 * await assert.rejects(whenResolved(client), CapnpError);
 * ```
 */
export async function whenResolved(client: Client): Promise<void> {
  const hook = BaseClient.hookOf(client);
  try {
    // A promise may resolve to another promise.
    while (hook.innermost instanceof PromiseHook) {
      const promise = hook.innermost;
      await new Promise<void>((resolve) => promise.onResolved(resolve));
    }
    if (hook.innermost instanceof BrokenHook) throw hook.innermost.error;
  } finally {
    hook.release();
  }
}

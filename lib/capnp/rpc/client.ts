// The typed face of hooks: clients that are called, and plain objects that are served.

import { sharedBytes } from "../../common/bytes.ts";
import { ConfigError } from "../../common/errors.ts";
import { CAST } from "../encoding/any_pointer.ts";
import { Builder } from "../encoding/builder.ts";
import { encodeWith, type Sink } from "../encoding/encode.ts";
import { Message } from "../encoding/reader.ts";
import { CapnpError, toException } from "../error.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import type { Capability, Client, InterfaceType, Method, StructType } from "../schema.ts";
import { BrokenHook, type Hook, nullHook, Payload, PromiseHook, type Request } from "./hooks.ts";
import { type CallSettings, startCall } from "./pending_call.ts";
import { serve } from "./server.ts";

/** What we write ourselves is checked when it is sent, by that connection's limits. */
const OWN_LIMITS = { ...DEFAULT_LIMITS, messageSize: Infinity, traversal: Infinity, nesting: 1024 };

/** Frees a capability whose client was forgotten. That may be late, so it is only a safety net. */
const forgotten = new FinalizationRegistry<Hook>((hook) => hook.release());

export class BaseClient implements Client {
  #hook: Hook | undefined;
  readonly #type: InterfaceType;

  constructor(hook: Hook, type: InterfaceType) {
    this.#hook = hook;
    this.#type = type;
    forgotten.register(this, hook, this);
  }

  /** A new reference to the capability of `client`. */
  static hookOf(client: unknown): Hook {
    if (!(client instanceof BaseClient)) throw new ConfigError("Expected a Cap'n Proto client");
    return client.#hook?.hold() ??
      new BrokenHook(new CapnpError("failed", `This ${client.#type.name} has been disposed of`));
  }

  static typeOf(client: unknown): InterfaceType {
    if (!(client instanceof BaseClient)) throw new ConfigError("Expected a Cap'n Proto client");
    return client.#type;
  }

  get [Symbol.toStringTag](): string {
    return this.#type.name;
  }

  [CAST](type: InterfaceType): BaseClient {
    return toClient(BaseClient.hookOf(this), type);
  }

  [Symbol.dispose](): void {
    const hook = this.#hook;
    this.#hook = undefined;
    forgotten.unregister(this);
    hook?.release();
  }
}

/** A method's name in TypeScript. One named `then` would make its client a promise. */
export function memberName(name: string): string {
  return name === "then" || name === "constructor" ? name + "_" : name;
}

const classes = new WeakMap<InterfaceType, typeof BaseClient>();

/** Takes over the reference to `hook`. */
export function toClient(hook: Hook, type: InterfaceType): BaseClient {
  let Typed = classes.get(type);
  if (Typed === undefined) {
    classes.set(type, Typed = class extends BaseClient {});
    for (const method of type.methods.toReversed()) {
      Object.defineProperty(Typed.prototype, memberName(method.name), {
        configurable: true,
        value(this: BaseClient, params?: unknown, settings?: CallSettings): unknown {
          return startCall(this, method, params, settings);
        },
      });
    }
  }
  return new Typed(hook, type);
}

/** A new reference to what stands for a capability: a client, an object to serve, or a promise. */
function toHook(value: unknown, type: InterfaceType): Hook {
  if (value instanceof BaseClient) return BaseClient.hookOf(value);
  if (typeof value !== "object" || value === null) return nullHook();
  if (typeof (value as PromiseLike<unknown>).then !== "function") return serve(value, type);
  const promise = new PromiseHook();
  (value as PromiseLike<unknown>).then(
    (result) => promise.resolve(toHook(result, type)),
    (error) => promise.resolve(new BrokenHook(toException(error))),
  );
  return promise;
}

/** Writes parameters or results. The capabilities in them stay the caller's own. */
export function toPayload(type: StructType, value: unknown): Payload {
  const hooks: Hook[] = [];
  try {
    const sink: Sink = (each, type) => hooks.push(toHook(each, type)) - 1;
    const bytes = encodeWith(new Builder(sharedBytes), type, value ?? {}, sink);
    return new Payload(new Message(bytes, OWN_LIMITS).root, hooks);
  } catch (error) {
    for (const hook of hooks) hook.release();
    throw error;
  }
}

export function toRequest({ interfaceId, ordinal, params }: Method, value: unknown): Request {
  return { interfaceId, methodId: ordinal, params: toPayload(params, value) };
}

/** Gives a client of an object, of another client or of a promise of either. The caller owns it. */
export function clientOf<C, S>(
  type: InterfaceType<C, S>,
  capability: NoInfer<Capability<C, S>>,
): C {
  return toClient(toHook(capability, type), type) as C;
}

/** Gives another client of the same capability, to keep after the first is disposed of. */
export function dup<C extends Client>(client: C): C {
  return toClient(BaseClient.hookOf(client), BaseClient.typeOf(client)) as unknown as C;
}

/** Gives another client of the same capability, with the methods of `type`. Nothing is checked. */
export function cast<C>(client: Client, type: InterfaceType<C, unknown>): C {
  return toClient(BaseClient.hookOf(client), type) as C;
}

/** A capability that is handed out now, and supplied later. */
export interface Promised<C, S> {
  /** Its calls wait until the promise is settled. */
  client: C;
  /** Fulfils the promise. A client that is given stays the caller's own. */
  resolve(capability: Capability<C, S>): void;
  /** Breaks the promise: its calls fail with this error. */
  reject(error: unknown): void;
}

/** Makes a promise of a capability. */
export function promised<C, S>(type: InterfaceType<C, S>): Promised<C, S> {
  const promise = new PromiseHook();
  return {
    client: toClient(promise, type) as C,
    resolve: (capability) => promise.resolve(toHook(capability, type)),
    reject: (error) => promise.resolve(new BrokenHook(toException(error))),
  };
}

/** Gives the error with which a capability breaks. It never settles for one that is released. */
export function whenBroken(client: Client): Promise<CapnpError> {
  const hook = BaseClient.hookOf(client);
  return new Promise<CapnpError>((resolve) => {
    hook.onBroken(resolve);
    hook.release();
  });
}

/** Waits until a capability is no promise any more. Rejects if it turns out broken. */
export async function whenResolved(client: Client): Promise<void> {
  const hook = BaseClient.hookOf(client);
  try {
    for (let inner: Hook; (inner = hook.innermost) instanceof PromiseHook;) {
      await new Promise<void>((resolve) => (inner as PromiseHook).onResolved(resolve));
    }
    if (hook.innermost instanceof BrokenHook) throw hook.innermost.error;
  } finally {
    hook.release();
  }
}

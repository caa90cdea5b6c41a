import { onAbort } from "../../common/async.ts";
import type { AnyPointer } from "../encoding/any_pointer.ts";
import { readStruct } from "../encoding/decode.ts";
import { toException } from "../error.ts";
import type { Client, InterfaceType, Method, StructType } from "../schema.ts";
import { Answer } from "./answer.ts";
import { BaseClient, toClient, toRequest } from "./client.ts";
import { BrokenHook, nullHook, type Path, Payload } from "./hooks.ts";

/** Options of one call. */
export interface CallSettings {
  /** Cancels the call, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** The capabilities of results that have not come yet, through any structs that hold them. */
export type Pipeline<T> = [T] extends [Client] ? T : {
  readonly [
    Key in keyof T as NonNullable<T[Key]> extends
      string | number | bigint | boolean | Uint8Array | readonly unknown[] | AnyPointer ? never
      : Key
  ]-?: Pipeline<NonNullable<T[Key]>>;
};

/** A call's results. The caller owns the clients in them. */
export interface PendingCall<Results> extends Promise<Results> {
  /** The same clients, usable at once: calls on them save a round trip. Dispose of each once. */
  readonly pipeline: Pipeline<Results>;
}

/** Reads a payload. Each client that is made is added to `clients`. */
export function readPayload(
  payload: Payload,
  type: StructType,
  clients: BaseClient[],
  existing?: Map<number | undefined, BaseClient>,
): Record<string, unknown> {
  payload.content.message.renew();
  return readStruct(payload.content.struct(), type, {
    capability(index: number, type: InterfaceType): BaseClient | null {
      const [hook, known] = [payload.hooks[index], existing?.get(index)];
      if (known && BaseClient.typeOf(known).id === type.id && existing!.delete(index)) return known;
      return hook ? clients[clients.push(toClient(hook.hold(), type)) - 1] : null;
    },
  });
}

class Call {
  readonly #answer = new Answer();
  readonly #method: Method;
  readonly #piped = new Map<string, { path: Path; client: BaseClient }>();
  #ended: { results: Record<string, unknown> } | { error: unknown } | undefined;
  #stopListening: (() => void) | undefined;
  #resolve!: (results: unknown) => void;
  #reject!: (error: unknown) => void;
  readonly promise = new Promise((resolve, reject) => {
    this.#resolve = resolve;
    this.#reject = reject;
  });

  constructor(method: Method) {
    this.#method = method;
  }

  start(client: BaseClient, params: unknown, signal: AbortSignal | undefined): void {
    try {
      signal?.throwIfAborted();
      const request = toRequest(this.#method, params);
      if (signal) this.#stopListening = onAbort(signal, () => this.#end({ error: signal.reason }));
      this.#answer.onSettled((outcome) => {
        if (this.#ended) return;
        this.#end(outcome instanceof Payload ? this.#read(outcome) : { error: outcome });
      });
      const hook = BaseClient.hookOf(client);
      hook.call(request, this.#answer);
      hook.release();
    } catch (error) {
      this.#end({ error });
    }
  }

  pipeline(): object {
    // A failure reaches whoever calls through the pipeline.
    this.promise.catch(() => {});
    return this.#view(this.#method.results, [], []);
  }

  #view(type: StructType, path: Path, names: readonly string[]): object {
    const view = {};
    for (const { name, type: inner, offset, tag } of type.fields) {
      if (typeof inner === "string" || tag !== undefined) continue;
      const next = offset === undefined ? path : [...path, offset];
      const get = inner.kind === "struct"
        ? () => this.#view(inner, next, [...names, name])
        : inner.kind === "interface" && (() => this.#client(inner, next, [...names, name]));
      if (get) Object.defineProperty(view, name, { get, enumerable: true });
    }
    return view;
  }

  #client(type: InterfaceType, path: Path, names: readonly string[]): BaseClient {
    const known = this.#piped.get(path.join());
    if (known) return known.client;
    const ended = this.#ended;
    if (ended === undefined) {
      const client = toClient(this.#answer.pipeline(path), type);
      this.#piped.set(path.join(), { path, client });
      return client;
    }
    const found = "results" in ended &&
      names.reduce(
        (value: unknown, name) => (value as Record<string, unknown>)?.[name],
        ended.results,
      );
    if (found instanceof BaseClient) return found;
    const hook = "error" in ended ? new BrokenHook(toException(ended.error)) : nullHook();
    return toClient(hook, type);
  }

  #read(payload: Payload): { results: Record<string, unknown> } | { error: unknown } {
    const clients: BaseClient[] = [];
    const piped = this.#piped.size === 0 ? undefined : new Map(
      [...this.#piped.values()].map(({ path, client }) => [payload.indexAt(path), client]),
    );
    try {
      return { results: readPayload(payload, this.#method.results, clients, piped) };
    } catch (error) {
      for (const client of clients) client[Symbol.dispose]();
      return { error };
    }
  }

  #end(ended: { results: Record<string, unknown> } | { error: unknown }): void {
    this.#ended = ended;
    this.#stopListening?.();
    if ("results" in ended) this.#resolve(ended.results);
    else this.#reject(ended.error);
    this.#answer.release();
  }
}

const CALL = Symbol("call");
const PIPELINE: PropertyDescriptor = {
  get(this: { [CALL]: Call }): object {
    return this[CALL].pipeline();
  },
};

/** Starts a call. It never throws: parameters that cannot be written reject it. */
export function startCall(
  client: BaseClient,
  method: Method,
  params: unknown,
  settings: CallSettings | undefined,
): PendingCall<unknown> {
  const call = new Call(method);
  call.start(client, params, settings?.signal);
  const pending = Object.assign(call.promise, { [CALL]: call });
  return Object.defineProperty(pending, "pipeline", PIPELINE) as unknown as PendingCall<unknown>;
}

// A call as the user who makes it sees it: a promise of the results, with a pipeline.

import { onAbort } from "../../common/async.ts";
import { toException } from "../error.ts";
import type { AnyPointer, Client, InterfaceType, Method, StructType } from "../schema.ts";
import { CallAnswer } from "./answer.ts";
import { BaseClient } from "./base_client.ts";
import { BrokenHook, nullHook, Payload } from "./hooks.ts";
import type { PipelinePath } from "./messages.ts";
import type { PayloadCodec } from "./payload_codec.ts";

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
  /**
   * The clients that the results will hold. They can be called at once, which saves a round trip.
   * Each is the same object as in the results, so dispose of it only once.
   */
  readonly pipeline: Pipeline<Results>;
}

/** How a call has ended for its caller. */
type CallEnding = { results: Record<string, unknown> } | { error: unknown };

/** A place in the results: by its pointers in the message, and by its keys in the decoded value. */
interface ResultPlace {
  readonly path: PipelinePath;
  readonly keys: readonly string[];
}

class OutgoingCall {
  readonly #codec: PayloadCodec;
  readonly #method: Method;
  readonly #answer = new CallAnswer();
  /** The clients that the pipeline has handed out. The keys are their paths, as text. */
  readonly #pipelinedClients = new Map<string, { path: PipelinePath; client: BaseClient }>();
  #ending: CallEnding | undefined;
  #stopListening: (() => void) | undefined;
  #resolve!: (results: unknown) => void;
  #reject!: (error: unknown) => void;
  readonly promise = new Promise((resolve, reject) => {
    this.#resolve = resolve;
    this.#reject = reject;
  });

  constructor(codec: PayloadCodec, method: Method) {
    this.#codec = codec;
    this.#method = method;
  }

  start(client: BaseClient, params: unknown, signal: AbortSignal | undefined): void {
    try {
      signal?.throwIfAborted();
      const request = this.#codec.encodeRequest(this.#method, params);
      if (signal) this.#stopListening = onAbort(signal, () => this.#end({ error: signal.reason }));
      this.#answer.onSettled((outcome) => {
        if (this.#ending) return;
        this.#end(outcome instanceof Payload ? this.#decodeResults(outcome) : { error: outcome });
      });
      const hook = BaseClient.hookOf(client);
      hook.call(request, this.#answer);
      hook.release();
    } catch (error) {
      this.#end({ error });
    }
  }

  pipeline(): object {
    // A user of the pipeline need not await the call. Its failure reaches the pipelined calls.
    this.promise.catch(() => {});
    return this.#pipelineOf(this.#method.results, { path: [], keys: [] });
  }

  /** Makes an object with a getter for each struct and each capability in the struct at `place`. */
  #pipelineOf(struct: StructType, place: ResultPlace): object {
    const pipeline = {};
    for (const { name, type, offset, tag } of struct.fields) {
      // A member of a union is left out, since only the results tell whether it is the one set.
      if (typeof type === "string" || tag !== undefined) continue;
      if (type.kind !== "struct" && type.kind !== "interface") continue;
      const isGroup = offset === undefined;
      const path = isGroup ? place.path : [...place.path, offset];
      const get = (): object => {
        const inner = { path, keys: [...place.keys, name] };
        return type.kind === "struct" ? this.#pipelineOf(type, inner) : this.#clientAt(type, inner);
      };
      Object.defineProperty(pipeline, name, { get, enumerable: true });
    }
    return pipeline;
  }

  #clientAt(type: InterfaceType, { path, keys }: ResultPlace): BaseClient {
    const known = this.#pipelinedClients.get(path.join());
    if (known) return known.client;

    const { converter } = this.#codec;
    const ending = this.#ending;
    if (ending === undefined) {
      const client = converter.toClient(this.#answer.pipeline(path), type);
      this.#pipelinedClients.set(path.join(), { path, client });
      return client;
    }
    if ("error" in ending) {
      return converter.toClient(new BrokenHook(toException(ending.error)), type);
    }
    let value: unknown = ending.results;
    for (const key of keys) value = (value as Record<string, unknown> | null)?.[key];
    return value instanceof BaseClient ? value : converter.toClient(nullHook(), type);
  }

  #decodeResults(payload: Payload): CallEnding {
    const newClients: Disposable[] = [];
    const reusable = this.#pipelinedClientsByIndex(payload);
    try {
      return { results: this.#codec.decode(payload, this.#method.results, newClients, reusable) };
    } catch (error) {
      for (const client of newClients) client[Symbol.dispose]();
      return { error };
    }
  }

  /** Gives the pipeline's clients by their index in the results' table of capabilities. */
  #pipelinedClientsByIndex(results: Payload): Map<number, BaseClient> | undefined {
    if (this.#pipelinedClients.size === 0) return undefined;
    const clients = new Map<number, BaseClient>();
    for (const { path, client } of this.#pipelinedClients.values()) {
      const index = results.indexAt(path);
      if (index !== undefined) clients.set(index, client);
    }
    return clients;
  }

  #end(ending: CallEnding): void {
    this.#ending = ending;
    this.#stopListening?.();
    if ("results" in ending) this.#resolve(ending.results);
    else this.#reject(ending.error);
    this.#answer.release();
  }
}

const OUTGOING_CALL = Symbol("call");

/** All calls share this one getter, so a call whose pipeline is not used pays little for it. */
const PIPELINE_PROPERTY: PropertyDescriptor = {
  get(this: { [OUTGOING_CALL]: OutgoingCall }): object {
    return this[OUTGOING_CALL].pipeline();
  },
};

/** Starts a call. This never throws: parameters that cannot be written reject the promise. */
export function startCall(
  codec: PayloadCodec,
  client: BaseClient,
  method: Method,
  params: unknown,
  settings: CallSettings | undefined,
): PendingCall<unknown> {
  const call = new OutgoingCall(codec, method);
  call.start(client, params, settings?.signal);
  const pending: Promise<unknown> = Object.assign(call.promise, { [OUTGOING_CALL]: call });
  return Object.defineProperty(pending, "pipeline", PIPELINE_PROPERTY) as PendingCall<unknown>;
}

// Serves a user's plain object as a capability. Its methods are the handlers of the calls.

import { ConfigError } from "../../common/errors.ts";
import { CapnpError, toException } from "../error.ts";
import { type Client, type InterfaceType, type Method, methodKey } from "../schema.ts";
import { BaseClient } from "./base_client.ts";
import {
  type AnswerSink,
  type CallRequest,
  type CallSlot,
  Hook,
  type Payload,
  rejectCall,
} from "./hooks.ts";
import type { PayloadCodec } from "./payload_codec.ts";

/** What a handler returns to say that another call gives its results. */
export interface TailCall {
  /** Tells a tail call apart from results. */
  readonly isTailCall: true;
}

/** What a handler returns. The clients in it stay the handler's own. */
export type Returned<Results> = Results | TailCall | void | PromiseLike<Results | TailCall | void>;

/**
 * The second argument of a handler. The first is the parameters, whose clients the handler only
 * borrows. Use `dup` to keep one.
 */
export interface CallContext {
  /** Aborts when the caller has canceled the call, or has gone. */
  readonly signal: AbortSignal;
  /** Disposes of `resource` once the results have been written, and gives it back. */
  defer<T extends Disposable>(resource: T): T;
  /**
   * Lets another call give the results. If the caller hosts `client`, they never cross the wire.
   */
  tailCall<C extends Client, Name extends keyof C & string>(
    client: C,
    method: Name,
    params?: C[Name] extends (params?: infer Params) => unknown ? Params : never,
  ): TailCall;
}

type MethodHandler = (params: unknown, call: CallContext) => unknown;

/**
 * A handler may answer a cancellation by never settling. Its slot is then freed once nothing is left
 * that could wake it.
 */
const abandonedCalls = new FinalizationRegistry<CallSlot>((slot) => slot.release());

/** One call to a served object. */
class IncomingCall implements CallContext {
  readonly #codec: PayloadCodec;
  readonly #answer: AnswerSink;
  /** It is held until the handler has ended, even if the caller cancels before that. */
  #slot: CallSlot | undefined;
  /** The clients in the parameters, and what the handler has deferred. */
  readonly #resources: Disposable[] = [];
  /** Whether a tail call has taken over the answer. */
  #hasTailCall = false;
  /** Few handlers use their signal, so this is made on demand. */
  #controller: AbortController | undefined;

  constructor(codec: PayloadCodec, answer: AnswerSink) {
    this.#codec = codec;
    this.#answer = answer;
    this.#slot = answer.slot?.hold();
    answer.onDrop = () => {
      if (answer.outcome === undefined) this.#cancel();
    };
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  defer<T extends Disposable>(resource: T): T {
    this.#resources.push(resource);
    return resource;
  }

  tailCall(client: Client, name: string, params?: unknown): TailCall {
    const { methods } = BaseClient.typeOf(client);
    const method = methods.find((candidate) => methodKey(candidate.name) === name);
    if (!method || this.#hasTailCall) {
      throw new ConfigError(`Cannot make a tail call to ${name} here`);
    }
    // If the caller has canceled, nobody wants the results, and the call is not made.
    if (this.#answer.isAlive) {
      const request = this.#codec.encodeRequest(method, params);
      const hook = BaseClient.hookOf(client);
      this.#hasTailCall = true;
      hook.call(request, this.#answer);
      hook.release();
    }
    return { isTailCall: true };
  }

  /**
   * Runs the handler, and settles the answer. It takes over the references to `hook` and `params`.
   */
  async run(
    hook: ServerHook,
    method: Method,
    handler: MethodHandler,
    params: Payload,
  ): Promise<void> {
    try {
      const values = this.#decodeParams(method, params);
      // Waiting one microtask keeps the user's code out of the engine's, and keeps the calls in
      // order.
      await undefined;
      const returned = handler.call(hook.server, values, this);
      const results = isThenable(returned) ? await returned : returned;
      if (!this.#hasTailCall && !(results as TailCall | undefined)?.isTailCall) {
        this.#answer.settle(this.#codec.encode(method.results, results));
      }
    } catch (error) {
      if (!this.#hasTailCall) this.#answer.settle(toException(error));
    } finally {
      if (this.#controller) abandonedCalls.unregister(this);
      this.#slot?.release();
      this.#slot = undefined;
      for (const resource of this.#resources) resource[Symbol.dispose]();
      hook.release();
    }
  }

  #decodeParams(method: Method, params: Payload): unknown {
    try {
      const values = this.#codec.decode(params, method.params, this.#resources);
      // Pointers that share a target make the values larger than the message.
      this.#slot?.claim(params.content.message.visitedBytes);
      return values;
    } finally {
      params.release();
    }
  }

  #cancel(): void {
    this.#controller ??= new AbortController();
    const controller = this.#controller;
    if (this.#slot) abandonedCalls.register(this, this.#slot, this);
    // The signal's listeners are the user's code, which must not run inside the engine's.
    queueMicrotask(() => controller.abort(new CapnpError("failed", "The call was canceled")));
  }
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** The hook of each object that is being served. */
const serverHooks = new WeakMap<object, ServerHook>();

/** A plain object as a capability. If it is disposable, it is disposed of when nobody holds it. */
class ServerHook extends Hook {
  readonly #codec: PayloadCodec;
  /**
   * The interfaces under which the object has been handed out. Only their methods can be called.
   */
  readonly #interfaces: InterfaceType[] = [];

  constructor(codec: PayloadCodec, readonly server: object) {
    super();
    this.#codec = codec;
  }

  addInterface(type: InterfaceType): void {
    // `persistent` gives an interface more methods under the same id.
    const isKnown = this.#interfaces.some(({ id, methods }) =>
      id === type.id && methods.length >= type.methods.length
    );
    if (!isKnown) this.#interfaces.push(type);
  }

  call(request: CallRequest, answer: AnswerSink): void {
    const method = this.#findMethod(request);
    const handler = method && this.#findHandler(method);
    if (!method || !handler) {
      return rejectCall(request, answer, this.#unimplementedError(request, method));
    }
    new IncomingCall(this.#codec, answer).run(this.hold(), method, handler, request.params);
  }

  protected drop(): void {
    const { server } = this;
    serverHooks.delete(server);
    if (!(Symbol.dispose in server)) return;
    // The disposer is the user's code, so it runs later. By then the object may be served again.
    queueMicrotask(() => {
      if (!serverHooks.has(server)) (server as Disposable)[Symbol.dispose]();
    });
  }

  #findMethod({ interfaceId, methodId }: CallRequest): Method | undefined {
    for (const { methods } of this.#interfaces) {
      for (const method of methods) {
        if (method.ordinal === methodId && method.interfaceId === interfaceId) return method;
      }
    }
    return undefined;
  }

  #findHandler(method: Method): MethodHandler | undefined {
    const key = methodKey(method.name);
    const handler: unknown = (this.server as Record<string, unknown>)[key];
    // What every object inherits, such as `toString`, is not a handler.
    const isBuiltIn = handler === Reflect.get(Object.prototype, key);
    return typeof handler === "function" && !isBuiltIn ? handler as MethodHandler : undefined;
  }

  /**
   * Both texts start as those of the C++ server do. Clients rely on that to tell a missing method
   * from a missing interface.
   */
  #unimplementedError(request: CallRequest, method: Method | undefined): CapnpError {
    const { interfaceId, methodId } = request;
    const hasInterface = this.#interfaces.some((type) =>
      type.id === interfaceId || type.methods.some((known) => known.interfaceId === interfaceId)
    );
    const methodName = method?.name ?? `@${methodId}`;
    const message = hasInterface
      ? `Method not implemented: ${methodName}`
      : `Requested interface not implemented: 0x${interfaceId.toString(16)}`;
    return new CapnpError("unimplemented", message);
  }
}

/**
 * Gives a new reference to the hook that serves `server`. For as long as it is held, one object is
 * one capability, however often it is handed out.
 */
export function serverHookFor(codec: PayloadCodec, server: object, type: InterfaceType): Hook {
  const hook = serverHooks.get(server)?.hold() ?? new ServerHook(codec, server);
  serverHooks.set(server, hook);
  hook.addInterface(type);
  return hook;
}

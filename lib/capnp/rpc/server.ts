import { ConfigError } from "../../common/errors.ts";
import { CapnpError, toException } from "../error.ts";
import type { Client, InterfaceType, Method } from "../schema.ts";
import type { Answer } from "./answer.ts";
import { BaseClient, memberName, toPayload, toRequest } from "./client.ts";
import { fail, Hook, type Request } from "./hooks.ts";
import { readPayload } from "./pending_call.ts";

/** What a handler returns to say that another call gives its results. */
export interface TailCall {
  /** Tells it from results. */
  readonly isTailCall: true;
}

/** What a handler returns. The clients in it stay the handler's own. */
export type Returned<Results> = Results | TailCall | void | PromiseLike<Results | TailCall | void>;

/** What a handler is given beside its parameters, whose clients it only borrows: see `dup`. */
export interface CallContext {
  /** Aborts when the caller has canceled or gone. */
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

class Context implements CallContext {
  readonly resources: Disposable[] = [];
  isHandedOn = false;
  #controller: AbortController | undefined;
  readonly #answer: Answer;

  constructor(answer: Answer) {
    this.#answer = answer;
  }

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  cancel(): void {
    const controller = this.#controller ??= new AbortController();
    // Listeners are the user's code, which must not run in the middle of the engine's.
    queueMicrotask(() => controller.abort(new CapnpError("failed", "The call was canceled")));
  }

  defer<T extends Disposable>(resource: T): T {
    this.resources.push(resource);
    return resource;
  }

  tailCall(client: Client, name: string, params?: unknown): TailCall {
    const method = BaseClient.typeOf(client).methods.find((each) => memberName(each.name) === name);
    if (!method || this.isHandedOn) {
      throw new ConfigError(`Cannot make a tail call to ${name} here`);
    }
    if (this.#answer.isAlive) {
      const [request, hook] = [toRequest(method, params), BaseClient.hookOf(client)];
      this.isHandedOn = true;
      hook.call(request, this.#answer);
      hook.release();
    }
    return { isTailCall: true };
  }
}

type Handler = (params: unknown, call: CallContext) => unknown;

const served = new WeakMap<object, ServerHook>();

/**
 * A plain object as a capability. It is disposed of, if it can be, when nobody holds it any more.
 */
class ServerHook extends Hook {
  readonly types = new Set<InterfaceType>();

  constructor(readonly server: object) {
    super();
  }

  call(request: Request, answer: Answer): void {
    const { interfaceId, methodId } = request;
    const method = this.#find(interfaceId, methodId);
    const name = memberName(method?.name ?? "");
    const handler = (this.server as Record<string, unknown>)[name];
    if (
      !method || typeof handler !== "function" || handler === Reflect.get(Object.prototype, name)
    ) {
      return fail(request, answer, this.#unimplemented(request, method));
    }
    const context = new Context(answer);
    answer.onDrop = () => answer.outcome ?? context.cancel();
    this.hold().#run(method, handler as Handler, request, answer, context);
  }

  protected drop(): void {
    served.delete(this.server);
    const { server } = this;
    if (!(Symbol.dispose in server)) return;
    queueMicrotask(() => served.has(server) || (server as Disposable)[Symbol.dispose]());
  }

  /** Starts as the C++ server's text does, by which clients tell what a capability is. */
  #unimplemented({ interfaceId, methodId }: Request, method: Method | undefined): CapnpError {
    const isOurs = [...this.types].some(({ id, methods }) =>
      id === interfaceId || methods.some((each) => each.interfaceId === interfaceId)
    );
    const message = isOurs
      ? `Method not implemented: ${method?.name ?? `@${methodId}`}`
      : `Requested interface not implemented: 0x${interfaceId.toString(16)}`;
    return new CapnpError("unimplemented", message);
  }

  #find(interfaceId: bigint, ordinal: number): Method | undefined {
    for (const { methods } of this.types) {
      const found = methods.find((each) =>
        each.ordinal === ordinal && each.interfaceId === interfaceId
      );
      if (found) return found;
    }
  }

  async #run(
    method: Method,
    handler: Handler,
    { params }: Request,
    answer: Answer,
    context: Context,
  ): Promise<void> {
    try {
      let values: unknown;
      try {
        values = readPayload(params, method.params, context.resources as BaseClient[]);
      } finally {
        params.release();
      }
      // Handlers start in the order of their calls, and never inside the engine's own code.
      await undefined;
      const returned = handler.call(this.server, values, context);
      const results = typeof (returned as PromiseLike<unknown>)?.then === "function"
        ? await returned
        : returned;
      if (!context.isHandedOn && !(results as TailCall)?.isTailCall) {
        answer.settle(toPayload(method.results, results));
      }
    } catch (error) {
      if (!context.isHandedOn) answer.settle(toException(error));
    } finally {
      for (const resource of context.resources) resource[Symbol.dispose]();
      this.release();
    }
  }
}

/** A new reference to `server` as a capability. One object is one capability while it is held. */
export function serve(server: object, type: InterfaceType): Hook {
  const hook = served.get(server)?.hold() ?? new ServerHook(server);
  served.set(server, hook);
  if (![...hook.types].some(({ id }) => id === type.id)) hook.types.add(type);
  return hook;
}

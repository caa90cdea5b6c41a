import type { Services } from "../../ipc/rpc/services.ts";
import type { RpcClient } from "../../rpc/client.ts";
import type { Routes } from "../registry.ts";
import { SharedWork } from "../shared/work.ts";
import type { RequestInfo, SourceContext } from "../source.ts";

/** What a source needs of a socket. */
export type SocketRoute = Pick<NonNullable<Routes["ipc"]>, "services" | "hasHttp">;

/** Makes a typed call, with the parameters and the signal that the interceptors have left it. */
export type Invoke<Args, T> = (
  services: Services,
  params: Args,
  options: { signal: AbortSignal | undefined },
) => Promise<T>;

/** Makes the Mining and Chain calls of one stream, so that the client's interceptors see them. */
export class IpcCaller {
  readonly client: RpcClient;
  readonly context: SourceContext;
  readonly socket: SocketRoute;
  readonly work: SharedWork;
  /** The interfaces of the connection that was used last. Each new connection has new ones. */
  #services: Services | undefined;

  constructor(client: RpcClient, socket: SocketRoute, context: SourceContext) {
    this.client = client;
    this.socket = socket;
    this.context = context;
    this.work = SharedWork.of(client);
  }

  /** Whether the node has Chain. */
  async hasChain(): Promise<boolean> {
    return (await this.#lastServices()).features.chain;
  }

  /** Whether JSON-RPC reaches the node, through the socket or beside it. */
  async hasJsonRpc(): Promise<boolean> {
    return this.socket.hasHttp || (await this.#lastServices()).features.rpc;
  }

  /** Whether Chain is the only way to the mempool and the coins. */
  async hasOnlyChain(): Promise<boolean> {
    return await this.hasChain() && !await this.hasJsonRpc();
  }

  /** Connects if the socket is closed. */
  async connect(signal: AbortSignal | undefined): Promise<Services> {
    this.#services = await this.socket.services(signal);
    return this.#services;
  }

  /** Makes a call until it succeeds. Its label is the name that interceptors see. */
  call<const Args extends readonly unknown[], T>(
    request: RequestInfo,
    params: Args,
    invoke: Invoke<Args, T>,
  ): Promise<T> {
    return this.context.persist(
      request,
      (signal) => this.callOnce(request.label, params, signal, invoke),
    );
  }

  /** The same as `call`, but streams that ask the same at the same time share one call. */
  callShared<const Args extends readonly (string | number)[], T>(
    request: RequestInfo,
    params: Args,
    invoke: Invoke<Args, T>,
  ): Promise<T> {
    return this.context.persist(request, (signal) => {
      const send = (): Promise<T> => this.callOnce(request.label, params, signal, invoke);
      return this.work.ask(this.context, () => `${request.label} ${params}`, signal, send);
    });
  }

  /** Tries a call once. */
  callOnce<const Args extends readonly unknown[], T>(
    method: string,
    params: Args,
    signal: AbortSignal,
    invoke: Invoke<Args, T>,
  ): Promise<T> {
    return this.client.with({ signal }).callWith(method, params, async (params, signal) => {
      return await invoke(await this.connect(signal), params, { signal });
    });
  }

  async #lastServices(): Promise<Services> {
    const request = { label: "the IPC handshake" };
    return this.#services ?? await this.context.persist(request, (signal) => this.connect(signal));
  }
}

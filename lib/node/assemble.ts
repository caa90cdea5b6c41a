// Builds a client from resolved options. This is the one place that picks routes. What a client does
// not use is not loaded, since `btc call` pays for every module.

import { ConfigError, ConnectionError } from "../common/errors.ts";
import type {
  ClientSettings,
  GatewayTarget,
  IpcTarget,
  ResolvedOptions,
  Target,
} from "../config/target.ts";
import type { IpcTransport, IpcTransportOptions } from "../ipc/rpc/transport.ts";
import type { Backend } from "../rpc/backend.ts";
import { kindOf } from "../rpc/call_kind.ts";
import { checkWalletName, RpcClient } from "../rpc/client.ts";
import { Dispatcher } from "../rpc/dispatcher.ts";
import { HttpTransport } from "../rpc/http/transport.ts";
import type { Interceptor } from "../rpc/intercept.ts";
import { untilStarted } from "../rpc/resend.ts";
import { type NodeSet, singleNode } from "../rpc/sender.ts";
import type { RpcTransport } from "../rpc/transport.ts";

/** The options that need no resolving. */
export interface AssemblyOptions extends Pick<IpcTransportOptions, "wrap" | "closeOnSignal"> {
  intercept?: readonly Interceptor[];
  signal?: AbortSignal;
  /** Whether the client only makes plain calls, so that batches and streams need no preparing. */
  onlyCalls?: boolean;
  /** The option `zmq` of a node that is reached by its socket. */
  zmq?: Target["zmq"];
}

/** A client, and the same client without its interceptors, for questions of our own. */
export interface Assembled {
  readonly client: RpcClient;
  readonly direct: RpcClient;
}

function checkBeforeConnecting({ wallet }: ClientSettings, { intercept }: AssemblyOptions): void {
  if (wallet !== undefined) checkWalletName(wallet);
  if (intercept === undefined) return;
  if (Array.isArray(intercept) && intercept.every((each) => typeof each === "function")) return;
  throw new ConfigError("Cannot use the option intercept: give an array of functions");
}

async function clientOn(
  nodes: NodeSet,
  settings: ClientSettings,
  { intercept = [], onlyCalls }: AssemblyOptions,
): Promise<Assembled> {
  const dispatcher = onlyCalls
    ? new Dispatcher(nodes, settings)
    : new (await import("../rpc/batching_dispatcher.ts")).BatchingDispatcher(nodes, settings);
  let backend: Backend = dispatcher;
  if (intercept.length > 0) {
    const { InterceptedBackend } = await import("../rpc/intercept.ts");
    backend = new InterceptedBackend(dispatcher, [...intercept]);
  }
  const client = new RpcClient(backend, settings);
  if (!onlyCalls) {
    const { setRoutes } = await import("../sources/registry.ts");
    setRoutes(client, { nodes, concurrency: settings.concurrency });
  }
  return { client, direct: new RpcClient(dispatcher, settings) };
}

export async function ipcTransportTo(
  { path, user, fallback }: IpcTarget,
  { timeout, concurrency }: ClientSettings,
  { wrap, closeOnSignal }: AssemblyOptions,
): Promise<IpcTransport> {
  const { IpcTransport } = await import("../ipc/rpc/transport.ts");
  const http = fallback && new HttpTransport(fallback, concurrency);
  return new IpcTransport(path, { http, user, wrap, closeOnSignal, timeout });
}

/** Opens a node's socket, and makes a client on it. A socket that is optional is not waited for. */
export async function assembleOnSocket(
  target: IpcTarget,
  settings: ClientSettings,
  options: AssemblyOptions,
): Promise<Assembled & { transport: IpcTransport }> {
  checkBeforeConnecting(settings, options);
  const { signal } = options;
  const transport = await ipcTransportTo(target, settings, options);
  try {
    const open = (): ReturnType<IpcTransport["link"]> => transport.link(signal);
    const { rpc } = settings.wait && !target.isOptional
      ? await untilStarted(open, kindOf("uptime"), settings.wait, signal)
      : await open();
    // Without Rpc, each call may take another way, so there is nothing to gain from joining them.
    const join = settings.join && rpc !== undefined;
    const assembled = await clientOn(singleNode(transport), { ...settings, join }, options);
    if (!options.onlyCalls) {
      const { setRoutes } = await import("../sources/registry.ts");
      setRoutes(assembled.client, {
        ipc: transport,
        targets: [{ ipc: target, http: target.fallback, zmq: options.zmq }],
      });
    }
    return { ...assembled, transport };
  } catch (error) {
    await transport.close();
    throw error;
  }
}

/** Tells streams how the nodes were given. A socket that is optional may not be in use. */
async function withTargets(
  assembled: Assembled,
  given: readonly Target[],
  { onlyCalls }: AssemblyOptions,
): Promise<Assembled> {
  if (onlyCalls) return assembled;
  const { setRoutes } = await import("../sources/registry.ts");
  const targets = given.map((each): Target =>
    each.ipc?.isOptional ? { zmq: each.zmq, ipc: undefined, http: each.http! } : each
  );
  setRoutes(assembled.client, { targets });
  return assembled;
}

async function gatewayTransportTo(
  target: GatewayTarget,
  { concurrency }: ClientSettings,
): Promise<RpcTransport> {
  const { GatewayTransport } = await import("../ipc/gateway/transport.ts");
  return new GatewayTransport(target, concurrency);
}

/** The transport to one node of a list. A node that is down must not stop the others' use. */
export async function listedTransportTo(
  { ipc, http, gateway }: Target,
  settings: ClientSettings,
  options: AssemblyOptions,
): Promise<RpcTransport> {
  if (gateway !== undefined) return await gatewayTransportTo(gateway, settings);
  if (ipc === undefined) return new HttpTransport(http, settings.concurrency);
  const transport = await ipcTransportTo(ipc, settings, options);
  if (!ipc.isOptional) return transport;
  try {
    await transport.link(options.signal);
    return transport;
  } catch (error) {
    await transport.close();
    if (!(error instanceof ConnectionError)) throw error;
    return new HttpTransport(http!, settings.concurrency);
  }
}

async function assembleOnList(
  { targets, network, client: settings }: ResolvedOptions,
  options: AssemblyOptions,
): Promise<Assembled> {
  const { Failover } = await import("../rpc/failover.ts");
  const transports: RpcTransport[] = [];
  try {
    for (const target of targets) {
      transports.push(await listedTransportTo(target, settings, options));
    }
  } catch (error) {
    await Promise.all(transports.map((transport) => transport.close()));
    throw error;
  }
  const join = settings.join && targets.every(({ ipc }) => ipc === undefined);
  const assembled = await clientOn(
    new Failover(transports, network),
    { ...settings, join },
    options,
  );
  return await withTargets(assembled, targets, options);
}

/** Makes the client. A lone node's socket is opened now, and all else at the first call. */
export async function assemble(
  resolved: ResolvedOptions,
  options: AssemblyOptions,
): Promise<Assembled> {
  const { targets, client: settings } = resolved;
  checkBeforeConnecting(settings, options);
  if (targets.length > 1) return await assembleOnList(resolved, options);
  if (targets[0].gateway !== undefined) {
    const transport = await gatewayTransportTo(targets[0].gateway, settings);
    const assembled = await clientOn(singleNode(transport), settings, options);
    return await withTargets(assembled, targets, options);
  }
  const [{ ipc, http, zmq }] = targets;
  if (ipc !== undefined) {
    try {
      return await assembleOnSocket(ipc, settings, { ...options, zmq });
    } catch (error) {
      if (!(ipc.isOptional && error instanceof ConnectionError)) throw error;
    }
  }
  const transport = new HttpTransport(http!, settings.concurrency);
  return await withTargets(
    await clientOn(singleNode(transport), settings, options),
    targets,
    options,
  );
}

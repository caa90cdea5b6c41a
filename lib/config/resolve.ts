// Options in, targets out. This is the only place where the options of `connect()` are read.

import { checkTimeout } from "../common/async.ts";
import { ConfigError } from "../common/errors.ts";
import { DEFAULT_TIMEOUT } from "../common/open_calls.ts";
import { checkInteger, checkOptionNames, type OptionNames } from "../common/options.ts";
import { isPermitted, platform } from "../runtime/mod.ts";
import { Config, type Entry, givenEntries } from "./conf.ts";
import { proxyOf, resolveHttpTarget } from "./http_target.ts";
import { resolveIpcTarget, turnsIpcOff } from "./ipc_target.ts";
import { chooseChain, defaultDataDir } from "./local_node.ts";
import type { ClientOptions, NodeEntry, NodeListOptions, NodeOptions } from "./options.ts";
import type {
  ClientSettings,
  GatewayTarget,
  HttpTarget,
  IpcTarget,
  ResolvedOptions,
  Target,
} from "./target.ts";
import { isGatewayUri, parseNodeUrl } from "./url.ts";

const DEFAULT_RETRIES = 3;
const ZMQ_ADDRESS = /^(?:tcp:\/\/(\[[\w:.%]+\]|[\w.-]+|\*):([1-9]\d*)|(?:ipc:\/\/|unix:).+)$/;
const HIGHEST_PORT = 65535;

export const NODE_OPTIONS: OptionNames<NodeOptions> = {
  datadir: true,
  chain: true,
  conf: true,
  url: true,
  capFile: true,
  user: true,
  password: true,
  cookieFile: true,
  flags: true,
  headers: true,
  ca: true,
  maxReplySize: true,
  proxy: true,
  zmq: true,
};

export const CLIENT_OPTIONS: OptionNames<ClientOptions> = {
  wallet: true,
  timeout: true,
  wait: true,
  join: true,
  retries: true,
  concurrency: true,
  maxBatch: true,
};

/** A setting that bitcoin-cli takes in seconds, as milliseconds. */
function millisecondsOf(config: Config, key: string): number | undefined {
  const entry = config.entry(key);
  if (entry === undefined) return undefined;
  const seconds = entry.value || "0";
  if (/^\d+(\.\d+)?$/.test(seconds)) return Number(seconds) * 1000;
  throw new ConfigError(`Cannot use the time from ${entry.origin}: give seconds, or 0 for none`);
}

function waitOf(config: Config): number | boolean {
  return config.isOn("rpcwait") && (millisecondsOf(config, "rpcwaittimeout") || true);
}

/** How to call: by the options, else by bitcoin-cli's flags and settings. */
export function resolveClientSettings(options: ClientOptions, config: Config): ClientSettings {
  const { retries = DEFAULT_RETRIES, concurrency, maxBatch } = options;
  const timeout = options.timeout ?? millisecondsOf(config, "rpcclienttimeout") ?? DEFAULT_TIMEOUT;
  const wait = options.wait ?? waitOf(config);
  if (typeof wait !== "boolean") checkTimeout(wait);
  if (concurrency !== undefined) checkInteger("concurrency", concurrency, 1);
  if (maxBatch !== undefined) checkInteger("maxBatch", maxBatch, 1);
  return {
    wallet: options.wallet ?? config.text("rpcwallet"),
    timeout: checkTimeout(timeout),
    wait,
    join: options.join ?? true,
    retries: checkInteger("retries", retries),
    concurrency,
    maxBatch,
    requestId: config.text("rpcid"),
  };
}

/**
 * The HTTP settings beside a socket, which needs none. If the caller has asked for nothing, files
 * that are broken or that we may not read are no failure, since they may be another node's.
 */
function httpBesideSocket(options: NodeOptions, given: readonly Entry[]): HttpTarget | undefined {
  if (options.url !== undefined || given.length > 0) return resolveHttpTarget(options, given);
  try {
    const homeVariable = platform() === "windows" ? "APPDATA" : "HOME";
    const mayLook = isPermitted("env", homeVariable) && isPermitted("read", defaultDataDir());
    return mayLook ? resolveHttpTarget(options, given) : undefined;
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

function refuseProxyWithSocket(options: NodeOptions, given: readonly Entry[]): void {
  if (proxyOf(options, given) === undefined) return;
  throw new ConfigError("Cannot use both a proxy and an IPC socket, which no proxy can carry");
}

/** The setting `ipcconnect`. As in bitcoin-cli, it cannot ask for a socket beside `rpcconnect`. */
function ipcconnectOf(config: Config | undefined): string | undefined {
  const address = config?.text("ipcconnect");
  if (address === undefined || turnsIpcOff(address) || address === "auto") return address;
  if (config!.text("rpcconnect") === undefined) return address;
  const origins = ["ipcconnect", "rpcconnect"].map((key) => config!.entry(key)!.origin);
  throw new ConfigError(
    `Cannot use both ipcconnect (from ${origins[0]}) and rpcconnect (from ${origins[1]}): keep one`,
  );
}

/** Checks the option `zmq`. The node's proxy, if it has one, is also the way to its publisher. */
function zmqOf({ zmq }: NodeOptions, proxy?: HttpTarget["proxy"]): Target["zmq"] {
  if (zmq === undefined || zmq === false) return zmq;
  const [address, host, port] = ZMQ_ADDRESS.exec(zmq) ?? [];
  if (address !== zmq || Number(port) > HIGHEST_PORT) {
    throw new ConfigError("Cannot use that ZMQ address: write tcp://host:port or ipc://path");
  }
  if (host === undefined && proxy) {
    throw new ConfigError("Cannot reach a ZMQ socket file through a proxy: write tcp://host:port");
  }
  if (/\.onion\.?$/i.test(host ?? "") && !proxy?.resolvesNames) {
    throw new ConfigError("Cannot reach an .onion address: give Tor as a proxy, with socks5h://");
  }
  return zmq;
}

/** Whether the options lead to a gateway. */
export function namesGateway({ url, capFile, ipc }: NodeEntry): boolean {
  return capFile !== undefined || isGatewayUri(url) || isGatewayUri(ipc);
}

function resolveGateway(options: NodeEntry, given: readonly Entry[]): GatewayTarget {
  const { url, capFile, maxReplySize } = options;
  const ipc = options.ipc === "auto" || turnsIpcOff(options.ipc ?? "") ? undefined : options.ipc;
  const flags = new Config(given);
  const addresses = [url, capFile, ipc, flags.entry("rpcconnect"), flags.entry("rpcport")];
  const socket = flags.text("ipcconnect") ?? "auto";
  if (socket !== "auto" && !turnsIpcOff(socket)) addresses.push(socket);
  if (addresses.filter((address) => address !== undefined).length > 1) {
    throw new ConfigError("Cannot use both a gateway and another address of a node: keep one");
  }
  if (proxyOf(options, given) !== undefined) {
    throw new ConfigError("Cannot reach a gateway through a proxy, and will not reach it directly");
  }
  if (options.zmq) throw new ConfigError("Cannot use ZMQ beside a gateway: keep one");
  if (capFile !== undefined && typeof capFile !== "string") {
    throw new ConfigError("The option capFile must be a string");
  }
  return { uri: (url ?? ipc)?.toString().trim(), capFile, maxReplySize };
}

function resolveTarget(options: NodeEntry): Target {
  const given = givenEntries(options);
  if (namesGateway(options)) {
    return { ipc: undefined, http: undefined, gateway: resolveGateway(options, given) };
  }
  const needsNoHttp = options.ipc && options.ipc !== "auto" && !turnsIpcOff(options.ipc);
  const http = needsNoHttp ? httpBesideSocket(options, given) : resolveHttpTarget(options, given);
  const address = options.ipc ?? ipcconnectOf(http?.config);
  if (!address || turnsIpcOff(address)) return { ipc: undefined, http: http! };
  // As in bitcoin-cli, `auto` gives way to a server that the caller has named.
  if (address === "auto" && (http!.origin !== "found" || http!.proxy)) {
    return { ipc: undefined, http: http! };
  }
  refuseProxyWithSocket(options, given);
  return { ipc: resolveIpcTarget(address, given, http), http };
}

/** The options of one node of a list, with those beside the list where it gives none itself. */
function withSharedOptions(entry: NodeEntry, shared: NodeOptions): NodeEntry {
  if (typeof entry !== "object" || entry === null || entry instanceof URL) {
    throw new ConfigError("Cannot use that entry of nodes: give an object, such as { url }");
  }
  const misplaced = ["wallet", "nodes"].find((name) => name in entry);
  if (misplaced) throw new ConfigError(`Cannot use ${misplaced} in an entry of nodes`);
  checkOptionNames(entry, { ...NODE_OPTIONS, ipc: true });
  const url = entry.url === undefined || namesGateway(entry) ? undefined : parseNodeUrl(entry.url);
  const hasOwnLogin = entry.password !== undefined || entry.cookieFile !== undefined ||
    Boolean(url?.password);
  const defaults = hasOwnLogin ? { ...shared, password: undefined, cookieFile: undefined } : shared;
  const user = url?.user ? undefined : shared.user;
  const own = Object.entries(entry).filter(([, value]) => value !== undefined);
  const flags = [...shared.flags ?? [], ...entry.flags ?? []];
  return { ...defaults, user, ...Object.fromEntries(own), flags };
}

function entriesOf(options: NodeListOptions): NodeEntry[] {
  const { nodes } = options;
  if (nodes === undefined) return [options];
  if (!Array.isArray(nodes) || nodes.length === 0) {
    throw new ConfigError("Cannot use the option nodes: give an array of at least one node");
  }
  if (options.url !== undefined || options.ipc) {
    throw new ConfigError("Cannot use url or ipc beside nodes: make it an entry of nodes");
  }
  if (options.capFile !== undefined) {
    throw new ConfigError("Cannot use capFile beside nodes: make it an entry of nodes");
  }
  if (options.zmq) throw new ConfigError("Cannot use one ZMQ address for several nodes");
  return nodes.map((entry) => withSharedOptions(entry, options));
}

/** Finds the nodes that `options` mean, and how to call them. It opens no connection. */
export function resolveOptions(options: NodeListOptions & ClientOptions): ResolvedOptions {
  const entries = entriesOf(options);
  const targets = entries.map((entry) => {
    const target = resolveTarget(entry);
    return { ...target, zmq: zmqOf(entry, target.http?.proxy) };
  });
  const given = givenEntries(entries[0]);
  const config = targets[0].http?.config ?? new Config(given);
  const { chain, entry } = chooseChain(given, config.written);
  const client = resolveClientSettings(options, config);
  return { targets, network: entry && chain, client, config };
}

/** Finds a socket that must be there. Without `address`, `ipcconnect` may name it. */
export function resolveIpcOptions(
  address: string | undefined,
  options: NodeOptions & ClientOptions,
): { ipc: IpcTarget; zmq: Target["zmq"]; client: ClientSettings } {
  const given = givenEntries(options);
  refuseProxyWithSocket(options, given);
  const http = httpBesideSocket(options, given);
  const ipc = resolveIpcTarget(address ?? ipcconnectOf(http?.config) ?? "unix", given, http);
  const client = resolveClientSettings(options, http?.config ?? new Config(given));
  return { ipc: { ...ipc, isOptional: false }, zmq: zmqOf(options), client };
}

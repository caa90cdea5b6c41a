// The server's side of Level 2: a socket, a key, and a restorer that turns IDs into capabilities.

import { checkTimeout } from "../../common/async.ts";
import { ConfigError, errnoOf } from "../../common/errors.ts";
import { checkInteger, checkOptionNames, type OptionNames } from "../../common/options.ts";
import { within } from "../../common/path.ts";
import { connectUnix, cwd, listenTcp, listenUnix, remove, stat } from "../../runtime/mod.ts";
import type { SocketListener } from "../../runtime/socket.ts";
import type { TlsIdentity } from "../../runtime/tls_types.ts";
import { type Limits, resolveLimits } from "../limits.ts";
import {
  acceptSockets,
  type Address,
  DEFAULT_HOST,
  explainFailure,
  type Listener,
} from "../sockets.ts";
import type { Transport } from "../transport.ts";
import { identityOf, type VatKey } from "./key.ts";
import { loadTls } from "./load_tls.ts";
import { Peers, type PeerSettings } from "./peers.ts";
import type { Restorer } from "./restorer.ts";
import { formatUri, INSECURE } from "./uri.ts";

/** Options of {@linkcode serveVat}. */
export interface VatOptions {
  /** The vat's key. With `"insecure"` there is no TLS, and IDs cross the socket in the clear. */
  key: VatKey | "insecure";
  /** Finds the capability of an ID. */
  restore: Restorer;
  /**
   * The address that goes into URIs, if peers reach the vat by another than it listens on.
   *
   * @default {the address that it listens on}
   */
  publicAddress?: Address;
  /** The limits of a connection on which an ID has been restored, in place of the default ones. */
  limits?: Partial<Limits>;
  /**
   * The limits of a guest, which is a peer that has not yet shown a known ID.
   *
   * @default {messages of 16 KiB, 64 KiB of output, 32 calls and 32 capabilities}
   */
  guestLimits?: Partial<Limits>;
  /**
   * The milliseconds after which a guest's connection is closed, counted from before the TLS
   * handshake. 0 is no limit.
   *
   * @default {10000}
   */
  guestTimeout?: number;
  /**
   * The number of connections. At this limit a new one takes the place of the oldest guest, and is
   * closed if there is no guest.
   *
   * @default {256}
   */
  maxConnections?: number;
  /** Wraps each transport, as in `(transport) => traced(transport, console.error)`. */
  wrap?: (transport: Transport) => Transport;
  /** Is told of each error of the restorer that is no `CapnpError`, and so is hidden from peers. */
  onError?: (error: unknown) => void;
}

/** A server of capabilities that outlast connections. */
export interface Vat extends Listener {
  /** Gives the URI that restores `id` from this vat. It is as secret as the ID. */
  uriOf(id: Uint8Array): string;
}

const VAT_OPTION_NAMES: OptionNames<VatOptions> = {
  key: true,
  restore: true,
  publicAddress: true,
  limits: true,
  guestLimits: true,
  guestTimeout: true,
  maxConnections: true,
  wrap: true,
  onError: true,
};

const KIB = 1024;
const DEFAULT_GUEST_LIMITS: Required<Limits> = {
  messageSize: 16 * KIB,
  segments: 16,
  nesting: 64,
  traversal: 64 * KIB,
  questions: 32,
  exports: 32,
  concurrentCalls: 32,
  callBytes: 64 * KIB,
  writeQueue: 64 * KIB,
};
const DEFAULT_GUEST_TIMEOUT_MS = 10_000;
const DEFAULT_MAX_CONNECTIONS = 256;

/** Starts a vat. The function of this name in lazy.ts has the documentation. */
export async function serveVat(address: Address, options: VatOptions): Promise<Vat> {
  checkOptionNames(options, VAT_OPTION_NAMES);
  const identity = options.key === INSECURE ? undefined : identityOf(options.key);
  const key = options.key === INSECURE ? INSECURE : options.key.digest;
  const peers = new Peers(resolveSettings(options));
  const { publicAddress } = options;
  // A public address that no URI can hold is refused now, and not when the first URI is made.
  if (publicAddress) formatUri({ address: publicAddress, key, id: new Uint8Array(0) });

  const listener = await explainFailure(bind(address, identity), "listen on", address);
  const accepting = acceptSockets(listener, (socket) => peers.add(socket));

  function uriOf(id: Uint8Array): string {
    return formatUri({ address: publicAddress ?? boundAddress(address, listener.port), key, id });
  }

  async function shutDown(): Promise<void> {
    listener.close();
    if ("path" in address) remove(address.path);
    await accepting;
    await peers.close();
  }

  let closing: Promise<void> | undefined;
  function close(): Promise<void> {
    closing ??= shutDown();
    return closing;
  }

  const { connections } = peers;
  return { port: listener.port, connections, uriOf, close, [Symbol.asyncDispose]: close };
}

function resolveSettings(options: VatOptions): PeerSettings {
  const { restore, wrap, onError, maxConnections = DEFAULT_MAX_CONNECTIONS } = options;
  if (typeof restore !== "function") throw new ConfigError("A vat needs a function as `restore`");
  const limits = resolveLimits(options.limits);
  return {
    restore,
    wrap,
    onError,
    limits,
    guestLimits: resolveGuestLimits(options.guestLimits ?? {}, limits),
    guestTimeout: checkTimeout(options.guestTimeout ?? DEFAULT_GUEST_TIMEOUT_MS),
    maxConnections: checkInteger("maxConnections", maxConnections, 1),
  };
}

/** A guest never gets more than a peer that is known. */
function resolveGuestLimits(given: Partial<Limits>, known: Required<Limits>): Limits {
  const limits = { ...resolveLimits(given) };
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    limits[name] = Math.min(given[name] ?? DEFAULT_GUEST_LIMITS[name], known[name]);
  }
  return limits;
}

function boundAddress(address: Address, port: number): Address {
  if (!("path" in address)) return { host: address.host, port };
  return address.path.startsWith("/") ? address : { path: within(cwd(), address.path) };
}

async function bind(address: Address, identity: TlsIdentity | undefined): Promise<SocketListener> {
  const endpoint = "path" in address
    ? { path: address.path }
    : { host: address.host ?? DEFAULT_HOST, port: address.port };
  if (endpoint.path !== undefined) {
    await removeDeadSocket(endpoint.path);
    // Up to Deno 2.9.0 at least, a TLS server that fails to listen removes what was at its path.
    if (stat(endpoint.path)) throw new Error("a file or a live socket is there already");
  }
  if (identity) {
    const { listenTls } = await loadTls();
    return await listenTls(endpoint, identity);
  }
  if (endpoint.path !== undefined) return await listenUnix(endpoint.path);
  return await listenTcp(endpoint.host, endpoint.port);
}

/** Removes the socket at `path` if nobody listens on it. Anything else there is left alone. */
async function removeDeadSocket(path: string): Promise<void> {
  if (stat(path)?.kind !== "socket") return;
  try {
    const socket = await connectUnix(path);
    socket.close();
  } catch (error) {
    if (errnoOf(error) === "ECONNREFUSED") remove(path);
  }
}

// Connections over TCP and Unix sockets.

import { sleep } from "../common/async.ts";
import { BtcError, ConnectionError, messageOf } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import { connectTcp, connectUnix, listenTcp, listenUnix, remove } from "../runtime/mod.ts";
import type { Socket, SocketListener } from "../runtime/socket.ts";
import { Connection, CONNECTION_OPTION_NAMES, type ConnectionOptions } from "./connection.ts";
import { resolveLimits } from "./limits.ts";
import { dup } from "./rpc/client.ts";
import {
  FRAMING_OPTION_NAMES,
  type FramingOptions,
  socketTransport,
  type Transport,
} from "./transport.ts";

/** A Unix socket, or a TCP port. The host is 127.0.0.1 unless it is given. */
export type Address = { path: string } | { host?: string; port: number };

/** Options of {@linkcode dial} and {@linkcode listen}. */
export interface SocketOptions extends ConnectionOptions, FramingOptions {
  /** Wraps each transport, as in `(transport) => traced(transport, console.error)`. */
  wrap?: (transport: Transport) => Transport;
}

/** Options of {@linkcode listen}. */
export interface ListenOptions extends SocketOptions {
  /** Is called with each new connection, whose peer may offer a capability too. */
  onConnection?: (connection: Connection) => void;
}

/** A socket that accepts connections. */
export interface Listener extends AsyncDisposable {
  /** The TCP port, or 0 for a Unix socket. */
  readonly port: number;
  /** The connections that are open. */
  readonly connections: ReadonlySet<Connection>;
  /** Stops listening, and closes every connection. */
  close(): Promise<void>;
}

const SOCKET_OPTION_NAMES: OptionNames<SocketOptions> = {
  ...CONNECTION_OPTION_NAMES,
  ...FRAMING_OPTION_NAMES,
  wrap: true,
};

const LISTEN_OPTION_NAMES: OptionNames<ListenOptions> = {
  ...SOCKET_OPTION_NAMES,
  onConnection: true,
};

const DEFAULT_HOST = "127.0.0.1";
const ACCEPT_RETRY_MS = 100;

/** Connects to a Cap'n Proto server. */
export async function dial(address: Address, options: SocketOptions = {}): Promise<Connection> {
  checkOptionNames(options, SOCKET_OPTION_NAMES);
  // Wrong limits are refused now, so that they do not leave a socket open.
  resolveLimits(options.limits);
  const connecting = "path" in address
    ? connectUnix(address.path)
    : connectTcp(address.host ?? DEFAULT_HOST, address.port);
  const socket = await explainFailure(connecting, "connect to", address);
  return startConnection(socket, options);
}

/** Serves `options.bootstrap` to all who connect. The port 0 picks a free one. */
export async function listen(address: Address, options: ListenOptions = {}): Promise<Listener> {
  checkOptionNames(options, LISTEN_OPTION_NAMES);
  // Wrong limits are refused now. At the first connection there would be no caller to tell.
  const limits = resolveLimits(options.limits);
  const binding = "path" in address
    ? listenUnix(address.path)
    : listenTcp(address.host ?? DEFAULT_HOST, address.port);
  const socket = await explainFailure(binding, "listen on", address);
  // The listener has a client of its own, so the caller may dispose of the one that it gave.
  const bootstrap = options.bootstrap && dup(options.bootstrap);
  const connections = new Set<Connection>();
  const accepting = acceptConnections(socket, connections, { ...options, bootstrap, limits });

  async function shutDown(): Promise<void> {
    socket.close();
    if ("path" in address) remove(address.path);
    await accepting;
    await Promise.all([...connections].map((connection) => connection.close()));
    bootstrap?.[Symbol.dispose]();
  }

  let closing: Promise<void> | undefined;
  function close(): Promise<void> {
    closing ??= shutDown();
    return closing;
  }

  return { port: socket.port, connections, close, [Symbol.asyncDispose]: close };
}

/** Accepts connections until the socket is closed. `connections` holds those that are open. */
async function acceptConnections(
  listener: SocketListener,
  connections: Set<Connection>,
  options: ListenOptions,
): Promise<void> {
  while (true) {
    let socket: Socket | null;
    try {
      socket = await listener.accept();
    } catch {
      // Accepting fails while the process is out of file descriptors, and works again later.
      await sleep(ACCEPT_RETRY_MS);
      continue;
    }
    if (socket === null) return;
    const connection = startConnection(socket, options);
    connections.add(connection);
    connection.closed.then(() => connections.delete(connection));
    options.onConnection?.(connection);
  }
}

function startConnection(socket: Socket, options: SocketOptions): Connection {
  const transport = socketTransport(socket, options);
  return new Connection(options.wrap?.(transport) ?? transport, options);
}

/** Turns an error of the system into one that names the action and the address. */
async function explainFailure<T>(
  attempt: Promise<T>,
  action: string,
  address: Address,
): Promise<T> {
  try {
    return await attempt;
  } catch (cause) {
    if (cause instanceof BtcError) throw cause;
    const place = "path" in address
      ? address.path
      : `${address.host ?? DEFAULT_HOST}:${address.port}`;
    throw new ConnectionError(`Cannot ${action} ${place}: ${messageOf(cause)}`, { cause });
  }
}

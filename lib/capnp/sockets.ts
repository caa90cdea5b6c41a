// Connections over TCP and Unix sockets.

import { sleep } from "../common/async.ts";
import { BtcError, ConnectionError, messageOf } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import { connectTcp, connectUnix, listenTcp, listenUnix, remove } from "../runtime/mod.ts";
import { closeQuietly, type Socket, type SocketListener } from "../runtime/socket.ts";
import {
  Connection,
  CONNECTION_OPTION_NAMES,
  type ConnectionOptions,
  type RestoringOptions,
} from "./connection.ts";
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
  /**
   * Is called with each new connection, whose peer may offer a capability too. If it throws or
   * rejects, that connection is closed.
   */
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

export const DEFAULT_HOST = "127.0.0.1";
const ACCEPT_RETRY_MS = 100;

/**
 * Connects to a Cap'n Proto server.
 *
 * @example
 * ```ts
 * import { clientOf, dial, listen, Persistent } from "@btc-toolkit/btc/capnp";
 *
 * using bootstrap = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * await using listener = await listen({ path: "service.sock" }, { bootstrap });
 *
 * await using connection = await dial({ path: "service.sock" }); // Or { host, port }.
 * using client = connection.bootstrap(Persistent);
 * console.log(await client.save()); // { sturdyRef: "saved" }
 * ```
 */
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

/**
 * Serves `options.bootstrap` to all who connect. The port 0 picks a free one.
 *
 * @example
 * ```ts
 * import { clientOf, dial, listen, Persistent } from "@btc-toolkit/btc/capnp";
 *
 * const address = { path: "service.sock" }; // Or { host, port }.
 * using bootstrap = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * await using listener = await listen(address, { bootstrap, limits: { messageSize: 65_536 } });
 *
 * await using connection = await dial(address);
 * using client = connection.bootstrap(Persistent);
 * await client.save();
 * console.log(listener.connections.size); // 1
 * ```
 */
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
  const accepting = acceptSockets(socket, (accepted) => {
    const connection = startConnection(accepted, { ...options, bootstrap, limits });
    connections.add(connection);
    connection.closed.then(() => connections.delete(connection));
    runCallback(() => options.onConnection?.(connection), () => connection.close());
  });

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

/** Hands each new socket to `onSocket`, until the listener is closed. */
export async function acceptSockets(
  listener: SocketListener,
  onSocket: (socket: Socket) => void,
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
    try {
      onSocket(socket);
    } catch {
      // A user's callback has failed. That costs this client its connection, and no other.
      closeQuietly(socket);
    }
  }
}

/** Runs a user's callback, and calls `onFailure` if it throws or gives a promise that rejects. */
export async function runCallback(
  callback: () => unknown,
  onFailure: (error: unknown) => unknown,
): Promise<void> {
  try {
    await callback();
  } catch (error) {
    onFailure(error);
  }
}

/** Starts a connection, which owns `socket`. If that fails, the socket is closed. */
export function startConnection(
  socket: Socket,
  options: SocketOptions & RestoringOptions,
): Connection {
  try {
    const transport = socketTransport(socket, options);
    return new Connection(options.wrap?.(transport) ?? transport, options);
  } catch (error) {
    closeQuietly(socket);
    throw error;
  }
}

/** The address as a person writes it. */
export function describeAddress(address: Address): string {
  if ("path" in address) return address.path;
  const { host = DEFAULT_HOST, port } = address;
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Turns an error of the system into one that names the action and the address. */
export async function explainFailure<T>(
  attempt: Promise<T>,
  action: string,
  address: Address,
): Promise<T> {
  try {
    return await attempt;
  } catch (cause) {
    if (cause instanceof BtcError) throw cause;
    const place = describeAddress(address);
    throw new ConnectionError(`Cannot ${action} ${place}: ${messageOf(cause)}`, { cause });
  }
}

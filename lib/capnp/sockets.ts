import { sleep } from "../common/async.ts";
import { BtcError, ConnectionError, messageOf } from "../common/errors.ts";
import { connectTcp, connectUnix, listenTcp, listenUnix, remove } from "../runtime/mod.ts";
import type { SocketListener } from "../runtime/socket.ts";
import { Connection, type ConnectionOptions } from "./connection.ts";
import { dup } from "./rpc/client.ts";
import { type FramingOptions, socketTransport, type Transport } from "./transport.ts";

/** A Unix socket, or a TCP port. The host is 127.0.0.1 unless it is given. */
export type Address = { path: string } | { host?: string; port: number };

/** Options of {@linkcode dial} and {@linkcode listen}. */
export interface SocketOptions extends ConnectionOptions, FramingOptions {
  /** Wraps each transport, as in `(transport) => traced(transport, console.error)`. */
  wrap?: (transport: Transport) => Transport;
}

async function opening<T>(verb: string, address: Address, open: Promise<T>): Promise<T> {
  try {
    return await open;
  } catch (cause) {
    if (cause instanceof BtcError) throw cause;
    const place = "path" in address
      ? address.path
      : `${address.host ?? "127.0.0.1"}:${address.port}`;
    throw new ConnectionError(`Cannot ${verb} ${place}: ${messageOf(cause)}`, { cause });
  }
}

/** Connects to a Cap'n Proto server. */
export async function dial(address: Address, options: SocketOptions = {}): Promise<Connection> {
  const socket = await opening(
    "connect to",
    address,
    "path" in address
      ? connectUnix(address.path)
      : connectTcp(address.host ?? "127.0.0.1", address.port),
  );
  const transport = socketTransport(socket, options);
  return new Connection(options.wrap?.(transport) ?? transport, options);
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

/** Options of {@linkcode listen}. */
export interface ListenOptions extends SocketOptions {
  /** Is given each new connection, whose peer may offer a capability too. */
  onConnection?: (connection: Connection) => void;
}

async function acceptAll(
  socket: SocketListener,
  connections: Set<Connection>,
  options: ListenOptions,
): Promise<void> {
  for (;;) {
    // Accepting fails while the process is out of descriptors, and works again later.
    const accepted = await socket.accept().catch(() => sleep(100));
    if (accepted === null) return;
    if (accepted === undefined) continue;
    const transport = socketTransport(accepted, options);
    const connection = new Connection(options.wrap?.(transport) ?? transport, options);
    connections.add(connection);
    connection.closed.then(() => connections.delete(connection));
    options.onConnection?.(connection);
  }
}

/** Serves `options.bootstrap` to all who connect. The port 0 picks a free one. */
export async function listen(address: Address, options: ListenOptions = {}): Promise<Listener> {
  const socket = await opening(
    "listen on",
    address,
    "path" in address
      ? listenUnix(address.path)
      : listenTcp(address.host ?? "127.0.0.1", address.port),
  );
  const bootstrap = options.bootstrap && dup(options.bootstrap);
  const connections = new Set<Connection>();
  const accepting = acceptAll(socket, connections, { ...options, bootstrap });
  let closing: Promise<void> | undefined;
  const shut = async (): Promise<void> => {
    socket.close();
    if ("path" in address) remove(address.path);
    await accepting;
    await Promise.all([...connections].map((connection) => connection.close()));
    bootstrap?.[Symbol.dispose]();
  };
  const close = (): Promise<void> => closing ??= shut();
  return { port: socket.port, connections, close, [Symbol.asyncDispose]: close };
}

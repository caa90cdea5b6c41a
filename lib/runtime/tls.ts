// TLS between vats, which know each other by a key and not by a name. Node's modules are slow to
// load, so each function imports them itself. That keeps them out of the start of a bundle too.
//
// Deno uses Node's modules here too. Its own TLS never shows the peer's certificate, cannot serve
// on a Unix socket, and cannot turn off the delay of small writes, which costs 40 ms a time.

import type { AddressInfo } from "node:net";
import { fromNodeSocket } from "./node_socket.ts";
import type { Socket, SocketListener } from "./socket.ts";
import type { Endpoint, TlsIdentity, UncheckedTlsSocket } from "./tls_types.ts";

/** How long a TCP connection may be silent before the system asks whether the peer is there. */
const KEEP_ALIVE_MS = 60_000;

/**
 * The name of this runtime, if its `node:tls` cannot pin a key. That of Deno 1 makes up the peer's
 * certificate, and cannot serve on a socket that is open already.
 */
export function runtimeWithoutPinning(): string | undefined {
  const [, version] = /^Deno\/(1\.[\d.]+)/.exec(globalThis.navigator?.userAgent ?? "") ?? [];
  return version && `Deno ${version}`;
}

/**
 * Connects and shakes hands, and accepts any certificate. The caller must check the certificate
 * before it writes. The socket is closed if this fails.
 */
export async function connectUncheckedTls(
  endpoint: Endpoint,
  identity: TlsIdentity,
  signal: AbortSignal,
): Promise<UncheckedTlsSocket> {
  const { once } = (await import("node:events")).default;
  const tls = await import("node:tls");
  signal.throwIfAborted();
  const socket = tls.connect({
    ...endpoint,
    ...identity,
    minVersion: "TLSv1.2",
    rejectUnauthorized: false,
  });
  try {
    await once(socket, "secureConnect", { signal });
    if ("port" in endpoint) {
      socket.setNoDelay(true);
      socket.setKeepAlive(true, KEEP_ALIVE_MS);
    }
    const certificate = Uint8Array.from(socket.getPeerCertificate().raw ?? []);
    return { socket: fromNodeSocket(socket), certificate };
  } catch (error) {
    // An attempt that is given up may still fail later, when nobody waits for it.
    socket.on("error", () => {});
    socket.destroy();
    throw error;
  }
}

/**
 * Listens for TLS, and asks for no certificate of the client. A socket is handed out before its
 * handshake, so the caller's deadlines and its count of connections cover the handshake too.
 */
export async function listenTls(
  endpoint: Endpoint,
  identity: TlsIdentity,
): Promise<SocketListener> {
  const { once } = (await import("node:events")).default;
  const net = await import("node:net");
  const tls = await import("node:tls");
  const secureContext = tls.createSecureContext({ ...identity, minVersion: "TLSv1.2" });
  const waiting: Socket[] = [];
  let isClosed = false;
  let wakeAcceptor = (): void => {};
  const options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
  const server = net.createServer(options, (plain) => {
    // The TLS socket reports the same failures to its reader.
    plain.on("error", () => {});
    waiting.push(fromNodeSocket(new tls.TLSSocket(plain, { isServer: true, secureContext })));
    wakeAcceptor();
  });
  server.listen(endpoint);
  await once(server, "listening");
  // Accepting fails while the process is out of file descriptors, and works again later.
  server.on("error", () => {});
  return {
    port: "port" in endpoint ? (server.address() as AddressInfo).port : 0,
    async accept(): Promise<Socket | null> {
      while (waiting.length === 0 && !isClosed) {
        await new Promise<void>((resolve) => {
          wakeAcceptor = resolve;
        });
      }
      return waiting.shift() ?? null;
    },
    close(): void {
      if (!isClosed) server.close();
      isClosed = true;
      wakeAcceptor();
    },
  };
}

import type { Socket } from "./socket.ts";

/** A Unix socket, or a TCP port. */
export type Endpoint = { path: string } | { host: string; port: number };

/** A private key and its certificate, both as PEM. */
export interface TlsIdentity {
  key: string;
  cert: string;
}

/** A socket whose handshake is over, but whose peer may be anyone. */
export interface UncheckedTlsSocket {
  socket: Socket;
  /** The peer's certificate as DER. It is empty if the peer showed none. */
  certificate: Uint8Array;
}

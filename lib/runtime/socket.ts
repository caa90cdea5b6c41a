/** A connected stream of bytes: TCP, TLS or a Unix socket. */
export interface Socket {
  /** Fills part of `into` and gives the count, or `null` at the end. One read at a time. */
  read(into: Uint8Array): Promise<number | null>;
  /** Writes some of `bytes` and gives the count. One write at a time. */
  write(bytes: Uint8Array): Promise<number>;
  /** Closes at once. A read that is open ends or fails. */
  close(): void;
  /** Lets an open read keep the process alive, which is the default. */
  ref(): void;
  /** Lets the process exit while a read is open. */
  unref(): void;
}

/** A listening socket. */
export interface SocketListener {
  /** The TCP port, or 0 for a Unix socket. */
  readonly port: number;
  /** Gives the next client, or `null` once closed. */
  accept(): Promise<Socket | null>;
  /** Stops listening. Clients that were accepted stay open. */
  close(): void;
}

/** Writes all of `bytes`. */
export async function writeAll(socket: Pick<Socket, "write">, bytes: Uint8Array): Promise<void> {
  let written = await socket.write(bytes);
  while (written < bytes.length) {
    written += await socket.write(bytes.subarray(written));
  }
}

/** Closes a socket that may be closed already. */
export function closeQuietly(socket: Pick<Socket, "close">): void {
  try {
    socket.close();
  } catch {
    // It was closed already, which is all that the caller wants.
  }
}

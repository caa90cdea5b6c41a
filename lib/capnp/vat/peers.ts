// The connections of a vat. A peer is a guest until it has shown an ID that the vat knows. Anyone
// who can reach the socket can be a guest, so a guest gets little memory and little time.

import { closeQuietly, type Socket } from "../../runtime/socket.ts";
import type { Connection } from "../connection.ts";
import { type Limits, resolveLimits } from "../limits.ts";
import { runCallback, startConnection } from "../sockets.ts";
import type { Transport } from "../transport.ts";
import { answerBootstrap, type BootstrapHost, type Restorer } from "./restorer.ts";

export interface PeerSettings {
  readonly restore: Restorer;
  readonly limits: Limits;
  readonly guestLimits: Limits;
  /** In milliseconds, or 0 for none. */
  readonly guestTimeout: number;
  readonly maxConnections: number;
  readonly wrap: ((transport: Transport) => Transport) | undefined;
  readonly onError: ((error: unknown) => void) | undefined;
}

interface Guest {
  readonly socket: Socket;
  readonly timer: ReturnType<typeof setTimeout> | undefined;
}

export class Peers {
  /** Every open connection, those of guests included. */
  readonly connections: Set<Connection> = new Set();
  /** The oldest guest comes first. */
  readonly #guests = new Map<Connection, Guest>();
  readonly #settings: PeerSettings;

  constructor(settings: PeerSettings) {
    this.#settings = settings;
  }

  /** Takes over a new socket. */
  add(socket: Socket): void {
    if (!this.#makeRoom()) return closeQuietly(socket);
    const { restore, guestLimits, guestTimeout, wrap, onError } = this.#settings;
    // The connection and its transport share this object, so changing it changes both.
    const limits = resolveLimits({ ...guestLimits });
    const connection = startConnection(socket, {
      limits,
      wrap,
      keepAlive: true,
      handleBootstrap: (id, answer) => answerBootstrap(host, id, answer),
    });
    const host: BootstrapHost = {
      connection,
      restore,
      onRestored: () => {
        Object.assign(limits, this.#settings.limits);
        this.#endGuestTime(connection);
      },
      onError: (error) => runCallback(() => onError?.(error), () => {}),
    };
    const evict = (): void => this.#evict(connection);
    const timer = guestTimeout > 0 ? setTimeout(evict, guestTimeout) : undefined;
    this.connections.add(connection);
    this.#guests.set(connection, { socket, timer });
    connection.closed.then(() => this.#forget(connection));
  }

  async close(): Promise<void> {
    await Promise.all([...this.connections].map((connection) => connection.close()));
  }

  /** The oldest guest makes way for a new one, so that idle guests cannot lock others out. */
  #makeRoom(): boolean {
    if (this.connections.size < this.#settings.maxConnections) return true;
    const [oldest] = this.#guests.keys();
    if (oldest) this.#evict(oldest);
    return oldest !== undefined;
  }

  /** Closes a guest's socket at once, without waiting for the guest to read. */
  #evict(connection: Connection): void {
    const guest = this.#guests.get(connection);
    this.#forget(connection);
    connection.close();
    if (guest) closeQuietly(guest.socket);
  }

  #endGuestTime(connection: Connection): void {
    clearTimeout(this.#guests.get(connection)?.timer);
    this.#guests.delete(connection);
  }

  #forget(connection: Connection): void {
    this.#endGuestTime(connection);
    this.connections.delete(connection);
  }
}

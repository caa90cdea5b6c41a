import { DeadlineTimer } from "../../common/deadline_timer.ts";
import { ConnectionError } from "../../common/errors.ts";
import type { HttpTarget } from "../../config/target.ts";
import { addressOf } from "../../config/url.ts";
import { closeQuietly } from "../../runtime/socket.ts";
import { HttpConnection } from "./connection.ts";
import { connectToServer } from "./dial.ts";
import { authorization } from "./login.ts";

/** Idle connections are closed soon, because Core 32 serves 16 in all, idle ones included. */
export const MAX_IDLE_MS = 800;
/** The calls in a row on one connection after which a second is opened. */
const CALLS_BEFORE_SECOND_CONNECTION = 3;

/** The connections to one node. */
export class ConnectionPool {
  readonly #target: HttpTarget;
  readonly #all = new Set<HttpConnection>();
  /** The one that has been idle longest comes first. */
  #idle: HttpConnection[] = [];
  readonly #timer = new DeadlineTimer((now) => this.#sweep(now));
  #callsInARow = 0;
  #closed = false;

  constructor(target: HttpTarget) {
    this.#target = target;
  }

  /**
   * Takes a connection that has been idle for less than `maxIdle` milliseconds, if there is one.
   *
   * Core 31.99 stalls for 50 ms now and then when one connection is used back to back, so a run of
   * calls gets a second connection, and the two take turns.
   */
  take(maxIdle: number): HttpConnection | undefined {
    const now = performance.now();
    if (this.#idle.some(({ isOpen }) => !isOpen)) this.#closeIdleSince(now - MAX_IDLE_MS);
    const isFresh = (connection?: HttpConnection): boolean =>
      connection !== undefined && now - connection.idleSince < maxIdle;
    if (isFresh(this.#idle.at(-2))) return this.#idle.splice(-2, 1)[0];
    if (isFresh(this.#idle.at(-1))) {
      if (this.#all.size > 1) return this.#idle.pop();
      this.#callsInARow++;
      if (this.#callsInARow < CALLS_BEFORE_SECOND_CONNECTION) return this.#idle.pop();
    }
    this.#callsInARow = 0;
    // The new connection takes the place of one that is too old, so that their number stays low.
    if (this.#idle.length > 0 && !isFresh(this.#idle[0])) this.#drop(this.#idle.shift()!);
    return undefined;
  }

  /** Makes a connection, and reads the cookie for it. */
  async open(patience: number, signal: AbortSignal): Promise<HttpConnection> {
    const { endpoint, login } = this.#target;
    this.#checkOpen();
    const socket = await connectToServer(this.#target, patience, signal);
    try {
      this.#checkOpen();
      const connection = new HttpConnection(socket, addressOf(endpoint), authorization(login));
      this.#all.add(connection);
      return connection;
    } catch (error) {
      closeQuietly(socket);
      throw error;
    }
  }

  /** Has the connections checked for silence after `patience` milliseconds at the latest. */
  checkSilenceAfter(patience: number): void {
    if (patience < Infinity) this.#timer.set(performance.now() + patience);
  }

  /** Takes a connection back, whether it is still open or not. */
  release(connection: HttpConnection): void {
    if (!connection.isOpen) return this.#drop(connection);
    connection.unref();
    connection.idleSince = performance.now();
    this.#idle.push(connection);
    this.#timer.set(connection.idleSince + MAX_IDLE_MS);
  }

  /** Closes the connections that are not in use. */
  closeIdle(): void {
    this.#closeIdleSince(Infinity);
  }

  close(): void {
    this.#closed = true;
    this.#idle = [];
    for (const connection of this.#all) this.#drop(connection);
  }

  #checkOpen(): void {
    if (this.#closed) throw new ConnectionError("Cannot connect: the client is closed");
  }

  #drop(connection: HttpConnection): void {
    connection.close();
    this.#all.delete(connection);
  }

  /** Drops the idle connections that are closed, or were last used before `time`. */
  #closeIdleSince(time: number): void {
    const isKept = ({ isOpen, idleSince }: HttpConnection): boolean => isOpen && idleSince > time;
    for (const connection of this.#idle) if (!isKept(connection)) this.#drop(connection);
    this.#idle = this.#idle.filter(isKept);
  }

  /** Closes what has been idle or silent for too long, and gives the time to look again. */
  #sweep(now: number): number {
    this.#closeIdleSince(now - MAX_IDLE_MS);
    let next = (this.#idle[0]?.idleSince ?? Infinity) + MAX_IDLE_MS;
    for (const connection of this.#all) next = Math.min(next, connection.checkSilence(now));
    return next;
  }
}

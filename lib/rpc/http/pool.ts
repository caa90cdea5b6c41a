import { DeadlineTimer } from "../../common/deadline_timer.ts";
import { ConnectionError } from "../../common/errors.ts";
import { closeQuietly } from "../../runtime/socket.ts";
import { HttpConnection } from "./connection.ts";
import { addressOf, dial, type Endpoint } from "./endpoint.ts";
import { authorization, type Login } from "./login.ts";

/** Core 32 serves 16 connections in all, idle ones included. */
const MAX_IDLE_MS = 800;

/** The connections to one node. */
export class Pool {
  readonly #endpoint: Endpoint;
  readonly #login: Login;
  readonly #ca: string | undefined;
  readonly #all = new Set<HttpConnection>();
  /** The one that has been idle longest comes first. */
  #idle: HttpConnection[] = [];
  readonly #alarm = new DeadlineTimer((now) => this.#sweep(now));
  #streak = 0;
  #closed = false;

  constructor(endpoint: Endpoint, login: Login, ca: string | undefined) {
    this.#endpoint = endpoint;
    this.#login = login;
    this.#ca = ca;
  }

  /**
   * Takes a connection that has been idle for less than `maxIdle` ms, if there is one.
   *
   * Core 31.99 stalls for 50 ms now and then when one connection is used back to back, so a run of
   * calls gets a second connection, and the two take turns.
   */
  take(maxIdle: number = MAX_IDLE_MS): HttpConnection | undefined {
    const now = performance.now();
    if (this.#idle.some((connection) => !connection.open)) this.#sweep(now);
    const fits = (connection?: HttpConnection): boolean =>
      connection !== undefined && now - connection.idleSince < maxIdle;
    if (fits(this.#idle.at(-2))) return this.#idle.splice(-2, 1)[0];
    if (fits(this.#idle.at(-1)) && (this.#all.size > 1 || ++this.#streak < 3)) {
      return this.#idle.pop();
    }
    this.#streak = 0;
    // The new connection takes the place of one that is too old, so that their number stays low.
    if (this.#idle.length > 0 && !fits(this.#idle[0])) this.#drop(this.#idle.shift()!);
    return undefined;
  }

  /** Makes a connection, and reads the cookie for it. */
  async open(): Promise<HttpConnection> {
    const socket = await dial(this.#endpoint, this.#ca);
    try {
      if (this.#closed) throw new ConnectionError("Cannot connect: the client is closed");
      const header = authorization(this.#login);
      const connection = new HttpConnection(socket, addressOf(this.#endpoint), header);
      this.#all.add(connection);
      return connection;
    } catch (error) {
      closeQuietly(socket);
      throw error;
    }
  }

  /** Takes a connection back, whether it is still open or not. */
  give(connection: HttpConnection): void {
    if (!connection.open) return this.#drop(connection);
    connection.unref();
    connection.idleSince = performance.now();
    this.#idle.push(connection);
    this.#alarm.set(connection.idleSince + MAX_IDLE_MS);
  }

  /** Closes the connections that are not in use. */
  closeIdle(): void {
    this.#sweep(Infinity);
  }

  close(): void {
    this.#closed = true;
    this.#idle = [];
    for (const connection of this.#all) this.#drop(connection);
  }

  #drop(connection: HttpConnection): void {
    connection.close();
    this.#all.delete(connection);
  }

  #sweep(now: number): number {
    this.#idle = this.#idle.filter((connection) => {
      const keep = connection.open && now - connection.idleSince < MAX_IDLE_MS;
      if (!keep) this.#drop(connection);
      return keep;
    });
    return (this.#idle[0]?.idleSince ?? Infinity) + MAX_IDLE_MS;
  }
}

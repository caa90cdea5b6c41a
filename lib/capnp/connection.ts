import { messageOf, ProtocolError } from "../common/errors.ts";
import { later } from "../runtime/mod.ts";
import { CapnpError } from "./error.ts";
import { type Limits, withDefaults } from "./limits.ts";
import { BaseClient, toClient } from "./rpc/client.ts";
import { Protocol } from "./rpc/protocol.ts";
import type { Client, InterfaceType } from "./schema.ts";
import type { Transport } from "./transport.ts";

/** Options of a {@linkcode Connection}. */
export interface ConnectionOptions {
  /** What the peer gets when it asks, from `clientOf`. It stays the caller's own. */
  bootstrap?: Client;
  /** Limits other than the default ones. */
  limits?: Partial<Limits>;
  /**
   * Whether the connection keeps the process alive while no call of ours is open. By default it
   * does as long as it offers a capability or the peer holds one.
   */
  keepAlive?: boolean;
}

/** The entries of a connection's four tables. All are zero when nothing is open or held. */
export interface TableSizes {
  /** Our calls. */
  questions: number;
  /** The peer's calls. */
  answers: number;
  /** The peer's capabilities that we hold. */
  imports: number;
  /** Our capabilities that the peer holds. */
  exports: number;
}

/** How long closing waits for a peer to take the last messages. */
const LINGER_MS = 1000;
/**
 * A Finish waits this many microtasks, so that it can share a write with the caller's next call.
 */
const GATHER_TICKS = 8;

/** One connection to a peer. Either side may call the other. */
export class Connection implements AsyncDisposable {
  /** Gives the reason when the connection has ended, for whatever cause. It never rejects. */
  readonly closed: Promise<CapnpError>;
  readonly #transport: Transport;
  readonly #protocol: Protocol;
  readonly #keepAlive: boolean | undefined;
  #outbox: Uint8Array[] = [];
  #writing: Promise<void> | undefined;
  #isAlive = true;
  readonly #outlet = {
    queued: 0,
    send: (frame: Uint8Array): void => {
      this.#outbox.push(frame);
      this.#outlet.queued += frame.length;
      this.#writing ??= this.#write();
    },
    closed: (_error: CapnpError): void => {},
  };

  /** Starts to read from `transport`, which it owns from now on. */
  constructor(transport: Transport, { bootstrap, limits, keepAlive }: ConnectionOptions = {}) {
    this.#transport = transport;
    this.#keepAlive = keepAlive ?? (bootstrap && true);
    const hook = bootstrap && BaseClient.hookOf(bootstrap);
    this.#protocol = new Protocol(this.#outlet, withDefaults(limits), hook);
    this.closed = new Promise<CapnpError>((resolve) => this.#outlet.closed = resolve)
      .then(async (error) => {
        if (this.#writing) {
          await Promise.race([
            this.#writing,
            new Promise<void>((end) => later(LINGER_MS, end)),
          ]);
        }
        transport.close();
        return error;
      });
    this.#read();
    this.#updateLiveness();
  }

  /** The entries of the four tables. */
  get tables(): TableSizes {
    const { questions, answers, imports, exports } = this.#protocol;
    return {
      questions: questions.size,
      answers: answers.size,
      imports: imports.size,
      exports: exports.size,
    };
  }

  /** The peer's own capability. It can be called at once. */
  bootstrap<C>(type: InterfaceType<C, unknown>): C {
    return toClient(this.#protocol.questions.bootstrap(), type) as C;
  }

  /** Waits until all that has been sent is written. Await it between calls that carry much. */
  async drain(): Promise<void> {
    await this.#writing;
  }

  /** Fails the open calls, writes what is queued, and closes the transport. */
  async close(): Promise<void> {
    this.#protocol.close(new CapnpError("disconnected", "The connection was closed"));
    await this.closed;
  }

  /** The same as {@linkcode Connection.close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #lost(cause: unknown): void {
    const message = `The connection was lost: ${messageOf(cause)}`;
    this.#protocol.close(new CapnpError("disconnected", message, { cause }));
  }

  #updateLiveness(): void {
    const { questions, imports, exports, error } = this.#protocol;
    const alive = questions.isWaiting || imports.isWaiting || (this.#keepAlive ?? exports.size > 0);
    if (alive !== this.#isAlive && !error) this.#transport.keepAlive?.(this.#isAlive = alive);
  }

  async #read(): Promise<void> {
    try {
      for (let frames; !this.#protocol.error && (frames = await this.#transport.receive());) {
        for (const frame of frames) this.#protocol.receive(frame);
        if (!this.#writing) this.#updateLiveness();
      }
      this.#lost("the peer closed it");
    } catch (error) {
      if (error instanceof ProtocolError) this.#protocol.abort(error);
      else this.#lost(error);
    }
  }

  async #write(): Promise<void> {
    for (let tick = 0; tick < GATHER_TICKS; tick++) await undefined;
    try {
      while (this.#outbox.length > 0) {
        const [frames, size] = [this.#outbox, this.#outlet.queued];
        this.#outbox = [];
        await this.#transport.send(frames);
        this.#outlet.queued -= size;
      }
      this.#updateLiveness();
    } catch (error) {
      this.#lost(error);
    }
    this.#writing = undefined;
  }
}

// Joins a protocol to a transport. All the waiting for reads and writes is here.

import { messageOf, ProtocolError } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import { later } from "../runtime/mod.ts";
import { CapnpError } from "./error.ts";
import { type Limits, resolveLimits } from "./limits.ts";
import type { BootstrapHandler } from "./rpc/answer_table.ts";
import { BaseClient } from "./rpc/base_client.ts";
import { toClient } from "./rpc/client.ts";
import { Protocol } from "./rpc/protocol.ts";
import type { Client, InterfaceType } from "./schema.ts";
import type { Transport } from "./transport.ts";

/** Options of a {@linkcode Connection}. */
export interface ConnectionOptions {
  /** The capability that our side offers, made with `clientOf`. It stays the caller's own. */
  bootstrap?: Client;
  /** Limits to use in place of the default ones. */
  limits?: Partial<Limits>;
  /**
   * Whether the connection keeps the process alive while no call of ours is open.
   *
   * @default {true as long as it offers a capability, or the peer holds one of ours}
   */
  keepAlive?: boolean;
}

/** The options of a vat's connection, whose Bootstraps are answered by their IDs. */
export interface RestoringOptions extends ConnectionOptions {
  handleBootstrap?: BootstrapHandler;
}

export const CONNECTION_OPTION_NAMES: OptionNames<ConnectionOptions> = {
  bootstrap: true,
  limits: true,
  keepAlive: true,
};

/** The sizes of a connection's four tables. All are zero when nothing is open or held. */
export interface TableSizes {
  /** Our calls to the peer. */
  questions: number;
  /** The peer's calls to us. */
  answers: number;
  /** The peer's capabilities that we hold. */
  imports: number;
  /** Our capabilities that the peer holds. */
  exports: number;
}

/** How long closing waits for the peer to take the last messages. */
const LINGER_MS = 1000;

/**
 * A write waits this many microtasks for more messages. That lets the Finish of one call share a
 * write with the caller's next call.
 */
const GATHER_MICROTASKS = 8;

/** A write takes frames until it has this many bytes, so that the queue shrinks step by step. */
const WRITE_BYTES = 1024 * 1024;

/**
 * While the write queue is full, the peer's messages wait. If the peer takes nothing for this long,
 * it may be waiting for us in the same way, so we read on and refuse its calls.
 */
const STALL_MS = 1000;

/** A handler that ends as soon as it is canceled takes no more than about this many microtasks. */
const CANCEL_MICROTASKS = 32;

/** Lets the handlers that have just been canceled make room for the next call. */
async function letHandlersEnd(): Promise<void> {
  for (let count = 0; count < CANCEL_MICROTASKS; count++) await undefined;
}

/**
 * One connection to a peer. Either side may call the other.
 *
 * @example Both ends of a connection, in one process
 * ```ts
 * import { clientOf, Connection, Persistent, pipe } from "@btc-toolkit/btc/capnp";
 *
 * const [near, far] = pipe();
 * using bootstrap = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * await using server = new Connection(far, { bootstrap });
 * await using connection = new Connection(near);
 * using client = connection.bootstrap(Persistent);
 * console.log(await client.save()); // { sturdyRef: "saved" }
 * ```
 */
export class Connection implements AsyncDisposable {
  /** Gives the reason when the connection has ended, for whatever cause. It never rejects. */
  readonly closed: Promise<CapnpError>;
  readonly #transport: Transport;
  readonly #protocol: Protocol;
  /** If this is `undefined`, it depends on whether the peer holds a capability of ours. */
  readonly #keepAliveWhenIdle: boolean | undefined;
  /** What the transport was last told through `keepAlive`. */
  #isKeepingAlive = true;
  /** The frames that have not been given to the transport yet. */
  #outbox: Uint8Array[] = [];
  /** The write loop, while it runs. */
  #writing: Promise<void> | undefined;
  /** Whether the read loop is working through frames, whose answers can share a write. */
  #isDelivering = false;
  /** Whether the write that is under way has outlasted `STALL_MS`. */
  #isStalled = false;
  /** Ends the read loop's wait for room in the write queue. */
  #wakeReader: (() => void) | undefined;
  /** What the protocol writes to. The constructor sets `onClosed`. */
  readonly #output = {
    queuedBytes: 0,
    send: (frame: Uint8Array): void => this.#enqueue(frame),
    onClosed: (_error: CapnpError): void => {},
  };

  /** Starts to read from `transport`, which it owns from now on. */
  constructor(transport: Transport, options: ConnectionOptions = {}) {
    checkOptionNames(options, CONNECTION_OPTION_NAMES);
    const { bootstrap, keepAlive, handleBootstrap }: RestoringOptions = options;
    const limits = resolveLimits(options.limits);
    this.#transport = transport;
    this.#keepAliveWhenIdle = keepAlive ?? (bootstrap ? true : undefined);
    const offered = bootstrap ? BaseClient.hookOf(bootstrap) : handleBootstrap;
    this.#protocol = new Protocol(this.#output, limits, offered);
    const protocolClosed = new Promise<CapnpError>((resolve) => {
      this.#output.onClosed = resolve;
    });
    this.closed = protocolClosed.then((reason) => this.#closeTransport(reason));
    this.#readLoop();
    this.#updateKeepAlive();
  }

  /** The sizes of the four tables. */
  get tables(): TableSizes {
    const { questions, answers, imports, exports } = this.#protocol;
    return {
      questions: questions.size,
      answers: answers.size,
      imports: imports.size,
      exports: exports.size,
    };
  }

  /**
   * Gives a client of the capability that the peer offers. It can be called at once. A vat offers
   * many capabilities, and `id` is the secret that names one of them.
   */
  bootstrap<C>(type: InterfaceType<C, unknown>, id?: Uint8Array): C {
    return toClient(this.#protocol.questions.bootstrap(id), type) as C;
  }

  /** Waits until all queued messages are written. Await it between calls that carry much data. */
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

  async #readLoop(): Promise<void> {
    try {
      while (!this.#protocol.error) {
        const frames = await this.#transport.receive();
        if (!frames) break;
        const { answers, limits } = this.#protocol;
        for (const frame of frames) {
          while (this.#mustWaitForRoom()) await this.#waitForWrite();
          this.#isDelivering = true;
          if (answers.runningCount >= limits.concurrentCalls) await letHandlersEnd();
          const runningBefore = answers.runningCount;
          this.#protocol.receive(frame);
          // The new handler starts now, so that its results count before the next call is taken.
          if (answers.runningCount > runningBefore) await undefined;
          this.#isDelivering = false;
        }
        // If the write loop runs, it makes this update when it ends.
        if (!this.#writing) this.#updateKeepAlive();
      }
      this.#closeAsLost("the peer closed it");
    } catch (error) {
      if (error instanceof ProtocolError) this.#protocol.abort(error);
      else this.#closeAsLost(error);
    }
  }

  /** Only a side that serves calls holds back, since only they can add to its queue. */
  #mustWaitForRoom(): boolean {
    const { answers, limits, error } = this.#protocol;
    const isFull = this.#output.queuedBytes > limits.writeQueue;
    return isFull && answers.size > 0 && !this.#isStalled && !error;
  }

  /** Waits until a write has ended, the connection has, or the peer counts as stalled. */
  async #waitForWrite(): Promise<void> {
    const timer = setTimeout(() => {
      this.#isStalled = true;
      this.#wakeReader?.();
    }, STALL_MS);
    await new Promise<void>((resolve) => {
      this.#wakeReader = resolve;
    });
    this.#wakeReader = undefined;
    clearTimeout(timer);
  }

  #enqueue(frame: Uint8Array): void {
    this.#outbox.push(frame);
    this.#output.queuedBytes += frame.length;
    this.#writing ??= this.#writeLoop();
  }

  async #writeLoop(): Promise<void> {
    for (let count = 0; count < GATHER_MICROTASKS; count++) await undefined;
    while (this.#isDelivering) await undefined;
    try {
      while (this.#outbox.length > 0) {
        const { frames, size } = this.#takeFrames();
        await this.#transport.send(frames);
        this.#output.queuedBytes -= size;
        this.#isStalled = false;
        this.#wakeReader?.();
      }
      this.#updateKeepAlive();
    } catch (error) {
      this.#closeAsLost(error);
    }
    this.#writing = undefined;
  }

  /** Takes the frames of the next write from the outbox. */
  #takeFrames(): { frames: Uint8Array[]; size: number } {
    let count = 0;
    let size = 0;
    while (count < this.#outbox.length && size < WRITE_BYTES) {
      size += this.#outbox[count].length;
      count++;
    }
    return { frames: this.#outbox.splice(0, count), size };
  }

  /** Keeps the process alive while we wait for the peer, and otherwise as the options say. */
  #updateKeepAlive(): void {
    const { questions, imports, exports, error } = this.#protocol;
    if (error) return;
    const isWaiting = questions.isWaiting || imports.isWaiting;
    const keepAlive = isWaiting || (this.#keepAliveWhenIdle ?? exports.size > 0);
    if (keepAlive === this.#isKeepingAlive) return;
    this.#isKeepingAlive = keepAlive;
    this.#transport.keepAlive?.(keepAlive);
  }

  /** Ends the protocol because the transport has ended. It does nothing after an earlier end. */
  #closeAsLost(cause: unknown): void {
    const message = `The connection was lost: ${messageOf(cause)}`;
    this.#protocol.close(new CapnpError("disconnected", message, { cause }));
  }

  /** Lets the last messages go out, closes the transport, and gives `reason` back. */
  async #closeTransport(reason: CapnpError): Promise<CapnpError> {
    this.#wakeReader?.();
    if (this.#writing) {
      const lingered = new Promise<void>((resolve) => later(LINGER_MS, resolve));
      await Promise.race([this.#writing, lingered]);
    }
    this.#transport.close();
    this.#outbox = [];
    return reason;
  }
}

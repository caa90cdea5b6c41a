import { BtcError, ConnectionError } from "../../common/errors.ts";
import { closeQuietly, type Socket, writeAll } from "../../runtime/socket.ts";
import type { HttpReply, ReplyParser } from "./reply_parser.ts";

const READ_SIZE = 128 * 1024;

/** A connection that had served before was closed without a byte of the reply. */
export class StaleConnectionError extends ConnectionError {}

/** The request that a connection carries now. */
interface OpenRequest {
  readonly parser: ReplyParser;
  /** The milliseconds of silence after which it is given up. */
  readonly patience: number;
  resolve(reply: HttpReply): void;
  reject(error: unknown): void;
}

/**
 * One connection, for one request at a time. It reads even while idle, and so learns at once that
 * the server has hung up.
 */
export class HttpConnection {
  /** The header that logs in, as it was when the connection was made. */
  readonly authorization: string;
  /** When the last reply ended. */
  idleSince = 0;
  readonly #socket: Socket;
  readonly #address: string;
  #request: OpenRequest | undefined;
  #lastActivity = 0;
  #isOpen = true;
  #isWriting = false;
  #hasServed = false;

  constructor(socket: Socket, address: string, authorization: string) {
    this.authorization = authorization;
    this.#socket = socket;
    this.#address = address;
    this.#readUntilClosed();
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Writes a request, once, and gives its reply. */
  request(bytes: Uint8Array, parser: ReplyParser, patience: number): Promise<HttpReply> {
    return new Promise((resolve, reject) => {
      if (!this.#isOpen) throw this.#hangUpError(undefined, undefined);
      this.#request = { parser, patience, resolve, reject };
      this.#lastActivity = performance.now();
      this.#socket.ref();
      this.#write(bytes);
    });
  }

  /** Lets the process exit although a reply is still to come. */
  unref(): void {
    if (this.#isOpen) this.#socket.unref();
  }

  /** Closes if the server has been silent for too long. Else it gives the time when it will be. */
  checkSilence(now: number): number {
    const patience = this.#request?.patience ?? Infinity;
    if (now - this.#lastActivity < patience) return this.#lastActivity + patience;
    const message = `The server at ${this.#address} was silent for ${Math.round(patience)} ms`;
    this.close(new ConnectionError(message, { sent: true }));
    return Infinity;
  }

  /** Closes the socket, and fails the open request: with `cause` itself if that is a `BtcError`. */
  close(cause?: unknown): void {
    this.#isOpen = false;
    closeQuietly(this.#socket);
    const request = this.#request;
    this.#request = undefined;
    request?.reject(cause instanceof BtcError ? cause : this.#hangUpError(request, cause));
  }

  #hangUpError(request: OpenRequest | undefined, cause: unknown): ConnectionError {
    const start = `The server at ${this.#address}`;
    const options = { cause, sent: request !== undefined };
    if (request?.parser.started) {
      return new ConnectionError(`${start} cut its reply off: the outcome is unknown`, options);
    }
    const message = request
      ? `${start} hung up before it replied: the outcome is unknown`
      : `${start} hung up before the call was sent`;
    if (this.#hasServed) return new StaleConnectionError(message, options);
    const hint = "One possible cause is rpcallowip: Core 32 hangs up on an address outside it";
    return new ConnectionError(`${message}. ${hint}`, options);
  }

  async #write(bytes: Uint8Array): Promise<void> {
    this.#isWriting = true;
    try {
      await writeAll(this.#socket, bytes);
      this.#isWriting = false;
    } catch {
      // A server may refuse a request before it has read it all. The reader reports either way.
    }
  }

  #deliver(reply: HttpReply): void {
    const request = this.#request!;
    this.#request = undefined;
    this.#hasServed = true;
    if (reply.keepAlive && !this.#isWriting) this.#socket.unref();
    else this.close();
    request.resolve(reply);
  }

  async #readUntilClosed(): Promise<void> {
    const buffer = new Uint8Array(READ_SIZE);
    try {
      while (this.#isOpen) {
        const count = await this.#socket.read(buffer);
        const parser = this.#request?.parser;
        const reply = count === null ? parser?.end() : parser?.push(buffer.subarray(0, count));
        if (reply !== undefined) this.#deliver(reply);
        else this.#lastActivity = performance.now();
        // Bytes that nobody asked for end the connection too.
        if (count === null || parser === undefined) this.close();
      }
    } catch (cause) {
      this.close(cause);
    }
  }
}

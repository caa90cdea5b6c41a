import { BtcError, ConnectionError } from "../../common/errors.ts";
import { closeQuietly, type Socket, writeAll } from "../../runtime/socket.ts";
import { type HttpReply, ReplyParser } from "./reply_parser.ts";

const READ_SIZE = 128 * 1024;

interface Pending {
  readonly parser: ReplyParser;
  resolve(reply: HttpReply): void;
  reject(error: unknown): void;
}

/**
 * One connection, for one request at a time. It reads even while idle, and so learns at once that
 * the server has hung up.
 */
export class HttpConnection {
  /** When the last reply ended. */
  idleSince = 0;
  readonly #socket: Socket;
  readonly #address: string;
  #pending: Pending | undefined;
  #open = true;
  #writing = false;

  /** `authorization` is the header that was current when the connection was made. */
  constructor(socket: Socket, address: string, readonly authorization: string) {
    this.#socket = socket;
    this.#address = address;
    this.#read();
  }

  get open(): boolean {
    return this.#open;
  }

  /** Writes a request, once, and gives its reply. */
  request(bytes: Uint8Array, replyLimit: number): Promise<HttpReply> {
    return new Promise((resolve, reject) => {
      this.#pending = { parser: new ReplyParser(replyLimit), resolve, reject };
      this.#socket.ref();
      this.#writing = true;
      // A server may refuse a request before it has read it all. The reader reports either way.
      writeAll(this.#socket, bytes).then(() => this.#writing = false, () => {});
    });
  }

  /** Lets the process exit although a reply is still to come. */
  unref(): void {
    if (this.#open) this.#socket.unref();
  }

  close(cause?: unknown): void {
    this.#open = false;
    closeQuietly(this.#socket);
    const pending = this.#pending;
    this.#pending = undefined;
    if (pending === undefined) return;
    const what = pending.parser.started ? "cut its reply off" : "hung up before it replied";
    const message = `The server at ${this.#address} ${what}: the outcome is unknown, ` +
      "and the call was not sent again";
    pending.reject(
      cause instanceof BtcError ? cause : new ConnectionError(message, { cause, sent: true }),
    );
  }

  #deliver(reply: HttpReply): void {
    const pending = this.#pending!;
    this.#pending = undefined;
    if (reply.keepAlive && !this.#writing) this.#socket.unref();
    else this.close();
    pending.resolve(reply);
  }

  async #read(): Promise<void> {
    const buffer = new Uint8Array(READ_SIZE);
    try {
      while (this.#open) {
        const count = await this.#socket.read(buffer);
        const parser = this.#pending?.parser;
        const reply = count === null ? parser?.end() : parser?.push(buffer.subarray(0, count));
        if (reply !== undefined) this.#deliver(reply);
        if (count === null || parser === undefined) this.close();
      }
    } catch (cause) {
      this.close(cause);
    }
  }
}

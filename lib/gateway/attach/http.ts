// The server's side of HTTP/1.1, as far as clients of Bitcoin Core use it.

import { concat } from "../../common/bytes.ts";
import { type Socket, writeAll } from "../../runtime/socket.ts";

/** Core has the same limit for a request's line and headers together. */
const MAX_HEAD_BYTES = 8192;
const READ_BUFFER_BYTES = 64 * 1024;
const LINE_FEED = 0x0a;

const REQUEST_LINE = /^([A-Z]+) (\S+) HTTP\/1\.([01])$/;
const HEADER = /^([\w!#$%&'*+.^`|~-]+):([^\r\0]*)$/;
const CHUNK_SIZE = /^([\da-f]{1,8})(?:[ \t]*;.*)?$/i;
/** A repeat of one of these would leave open where a request ends, or whose it is. */
const SINGLE_HEADERS = ["content-length", "transfer-encoding", "authorization"];

const REASONS: Readonly<Record<number, string>> = {
  200: "OK",
  204: "No Content",
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  413: "Content Too Large",
  500: "Internal Server Error",
  502: "Bad Gateway",
  503: "Service Unavailable",
  504: "Gateway Timeout",
};

/** A request up to its body. */
export interface RequestHead {
  readonly method: string;
  readonly path: string;
  /** The names are in lower case. */
  readonly headers: ReadonlyMap<string, string>;
  /** Whether the client may send another request on this connection. */
  readonly keepAlive: boolean;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
}

/** A request that cannot be read to its end, so its connection cannot go on. */
export class BadRequestError extends Error {
  readonly status: number;

  constructor(message: string, status: number = 400) {
    super(message);
    this.status = status;
  }
}

/** A response that is a sentence for a person. */
export function textResponse(status: number, body: string): HttpResponse {
  return { status, headers: { "Content-Type": "text/plain; charset=utf-8" }, body };
}

/** One connection of a client, whose requests are read and answered in turn. */
export class HttpConnection {
  readonly #socket: Pick<Socket, "read" | "write">;
  readonly #buffer = new Uint8Array(READ_BUFFER_BYTES);
  /** What has been read and not yet taken. It is a view of the buffer. */
  #unread = new Uint8Array(0);
  #reading: Promise<boolean> | undefined;
  /** The number of bytes that lines may still take. */
  #lineBudget = 0;

  constructor(socket: Pick<Socket, "read" | "write">) {
    this.#socket = socket;
  }

  /** Waits for a byte to read. It gives `false` once the client will send no more. */
  hasMore(): Promise<boolean> {
    if (this.#unread.length > 0) return Promise.resolve(true);
    this.#reading ??= this.#fill();
    return this.#reading;
  }

  async readHead(): Promise<RequestHead> {
    this.#lineBudget = MAX_HEAD_BYTES;
    let line = await this.#readLine();
    // Some clients send a line break after a body.
    while (line === "") line = await this.#readLine();
    const [, method, path, minorVersion] = REQUEST_LINE.exec(line) ?? [];
    if (method === undefined) throw new BadRequestError("The request is not HTTP/1.1");
    const headers = await this.#readHeaders();
    const connection = headers.get("connection") ?? "";
    const keepAlive = minorVersion === "1"
      ? !/\bclose\b/i.test(connection)
      : /\bkeep-alive\b/i.test(connection);
    return { method, path, headers, keepAlive };
  }

  /** Hands the body to `onPiece` as it comes. A piece is valid only during that call. */
  async readBody(
    { headers }: RequestHead,
    maxBytes: number,
    onPiece: (piece: Uint8Array) => void,
  ): Promise<void> {
    const length = lengthOf(headers);
    let total = 0;
    function count(size: number): void {
      total += size;
      if (total > maxBytes) throw new BadRequestError(`The request is over ${maxBytes} bytes`, 413);
    }
    if (length !== "chunked") count(length);
    if (headers.get("expect")?.toLowerCase() === "100-continue") {
      await this.#write("HTTP/1.1 100 Continue\r\n\r\n");
    }
    if (length !== "chunked") return await this.#readBytes(length, onPiece);
    while (true) {
      this.#lineBudget = MAX_HEAD_BYTES;
      const [, digits] = CHUNK_SIZE.exec(await this.#readLine()) ?? [];
      if (digits === undefined) throw new BadRequestError("A chunk has no size");
      const size = parseInt(digits, 16);
      if (size === 0) break;
      count(size);
      await this.#readBytes(size, onPiece);
      if (await this.#readLine() !== "") throw new BadRequestError("A chunk is over its size");
    }
    // Headers may follow the last chunk. None of them counts.
    await this.#readHeaders();
  }

  /** Reads and drops all that the client still sends. */
  async discardRest(): Promise<void> {
    while (await this.hasMore()) this.#take(this.#unread.length);
  }

  respond({ status, headers = {}, body = "" }: HttpResponse, keepAlive: boolean): Promise<void> {
    const bytes = new TextEncoder().encode(body);
    const lines = [`HTTP/1.1 ${status} ${REASONS[status]}`];
    for (const [name, value] of Object.entries(headers)) lines.push(`${name}: ${value}`);
    if (status !== 204) lines.push(`Content-Length: ${bytes.length}`);
    lines.push(`Connection: ${keepAlive ? "keep-alive" : "close"}`, "", "");
    return this.#write(lines.join("\r\n"), bytes);
  }

  /** The head and the body go in one write, since the system would delay a second small one. */
  #write(head: string, body: Uint8Array = new Uint8Array(0)): Promise<void> {
    return writeAll(this.#socket, concat([new TextEncoder().encode(head), body]));
  }

  async #fill(): Promise<boolean> {
    const count = await this.#socket.read(this.#buffer).catch(() => null);
    if (count === null) return false;
    this.#unread = this.#buffer.subarray(0, count);
    this.#reading = undefined;
    return true;
  }

  #take(count: number): Uint8Array {
    const taken = this.#unread.subarray(0, count);
    this.#unread = this.#unread.subarray(count);
    return taken;
  }

  async #needMore(): Promise<void> {
    if (!await this.hasMore()) throw new BadRequestError("The request is cut off");
  }

  async #readBytes(size: number, onPiece: (piece: Uint8Array) => void): Promise<void> {
    let left = size;
    while (left > 0) {
      await this.#needMore();
      const piece = this.#take(left);
      left -= piece.length;
      onPiece(piece);
    }
  }

  /** Gives a line without its end. Each byte is one character. */
  async #readLine(): Promise<string> {
    let line = "";
    while (!line.endsWith("\n")) {
      await this.#needMore();
      const end = this.#unread.indexOf(LINE_FEED);
      const piece = this.#take(end < 0 ? this.#unread.length : end + 1);
      this.#lineBudget -= piece.length;
      if (this.#lineBudget < 0) {
        throw new BadRequestError(`The headers are over ${MAX_HEAD_BYTES} bytes`);
      }
      line += String.fromCharCode(...piece);
    }
    return line.replace(/\r?\n$/, "");
  }

  async #readHeaders(): Promise<Map<string, string>> {
    const headers = new Map<string, string>();
    while (true) {
      const line = await this.#readLine();
      if (line === "") return headers;
      const [, spelling, value] = HEADER.exec(line) ?? [];
      if (spelling === undefined) throw new BadRequestError("A header is malformed");
      const name = spelling.toLowerCase();
      if (headers.has(name) && SINGLE_HEADERS.includes(name)) {
        throw new BadRequestError(`The header ${name} is repeated`);
      }
      headers.set(name, value.trim());
    }
  }
}

function lengthOf(headers: ReadonlyMap<string, string>): number | "chunked" {
  const encoding = headers.get("transfer-encoding");
  const length = headers.get("content-length");
  if (encoding === undefined && /^\d{1,15}$/.test(length ?? "0")) return Number(length ?? "0");
  if (encoding?.toLowerCase() === "chunked" && length === undefined) return "chunked";
  throw new BadRequestError("The request needs either a Content-Length or chunks");
}

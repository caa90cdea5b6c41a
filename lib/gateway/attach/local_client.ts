// One connection of a local program, from its first request to its last.

import { concat } from "../../common/bytes.ts";
import type { RpcTransport } from "../../rpc/transport.ts";
import { closeQuietly, type Socket } from "../../runtime/socket.ts";
import type { Cookie } from "./cookie.ts";
import { forward } from "./forward.ts";
import {
  BadRequestError,
  HttpConnection,
  type HttpResponse,
  type RequestHead,
  textResponse,
} from "./http.ts";

/** A gateway takes no larger request. */
const MAX_BODY_BYTES = 9 * 2 ** 20;
/** The time for a request to arrive, or for a response to be taken. It is Core's default too. */
const TRANSFER_TIMEOUT_MS = 30_000;
/** Closing with input unread would reset the connection, and could destroy the response. */
const LINGER_MS = 1000;
const WALLET_PREFIX = "/wallet/";

const UNAUTHORIZED: HttpResponse = {
  status: 401,
  headers: { "WWW-Authenticate": 'Basic realm="jsonrpc"' },
};

export interface LocalSettings {
  readonly cookie: Cookie;
  readonly transport: RpcTransport;
  readonly warn: (message: string) => void;
}

/** The wallet in a path. As in Core, a `%` that starts no escape stands for itself. */
function walletOf(path: string): string | undefined {
  if (!path.startsWith(WALLET_PREFIX)) return undefined;
  const unescaped = path.slice(WALLET_PREFIX.length)
    .replace(/%([\da-f]{2})/gi, (_, digits) => String.fromCharCode(parseInt(digits, 16)));
  const bytes = Uint8Array.from(unescaped, (char) => char.charCodeAt(0));
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
}

export class LocalClient {
  /** Whether it has shown the cookie. */
  isKnown = false;
  /** Settles when the connection has ended. It never rejects. */
  readonly ended: Promise<void>;
  readonly #socket: Socket;
  readonly #http: HttpConnection;
  readonly #settings: LocalSettings;
  readonly #waiting = new AbortController();
  /** Whether a request has been passed on, and its response has not been written yet. */
  #isBusy = false;
  #isStopping = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** Takes over the socket, and serves it. */
  constructor(socket: Socket, settings: LocalSettings) {
    this.#socket = socket;
    this.#http = new HttpConnection(socket);
    this.#settings = settings;
    // Writing fails if the client has left, and then there is nobody to tell.
    this.ended = this.#serve().catch(() => {}).finally(() => this.close());
  }

  /** Takes no further request. One that has been passed on still gets its response. */
  stop(): void {
    this.#isStopping = true;
    if (this.#isBusy) this.#endWait();
    else this.close();
  }

  close(): void {
    this.#isStopping = true;
    clearTimeout(this.#timer);
    closeQuietly(this.#socket);
  }

  #closeIn(ms: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.close(), ms);
  }

  async #serve(): Promise<void> {
    try {
      while (!this.#isStopping) {
        this.#closeIn(TRANSFER_TIMEOUT_MS);
        if (!await this.#http.hasMore()) return;
        this.#closeIn(TRANSFER_TIMEOUT_MS);
        const head = await this.#http.readHead();
        const response = await this.#answer(head);
        const keepAlive = head.keepAlive && !this.#isStopping;
        this.#closeIn(TRANSFER_TIMEOUT_MS);
        await this.#http.respond(response, keepAlive);
        this.#isBusy = false;
        if (!keepAlive) return;
      }
    } catch (error) {
      if (!(error instanceof BadRequestError)) throw error;
      await this.#http.respond(textResponse(error.status, error.message), false);
      this.#closeIn(LINGER_MS);
      await this.#http.discardRest();
    }
  }

  async #answer(head: RequestHead): Promise<HttpResponse> {
    const refusal = this.#refusalOf(head);
    const pieces: Uint8Array[] = [];
    // The body of a refused request is not kept, so a stranger cannot fill the memory.
    await this.#http.readBody(head, MAX_BODY_BYTES, (piece) => {
      if (!refusal) pieces.push(piece.slice());
    });
    if (refusal) return refusal;
    if (this.#isStopping) return textResponse(503, "Request rejected during server shutdown");

    this.#isBusy = true;
    clearTimeout(this.#timer);
    this.#http.hasMore().then((hasMore) => hasMore || this.#endWait());
    const { transport, warn } = this.#settings;
    const wallet = walletOf(head.path);
    const stopWaiting = this.#waiting.signal;
    return await forward(concat(pieces), { transport, warn, wallet, stopWaiting });
  }

  #endWait(): void {
    this.#waiting.abort(new Error("The wait was ended, since this connection is closing"));
  }

  /** Core makes these checks in the same order. */
  #refusalOf({ method, path, headers }: RequestHead): HttpResponse | undefined {
    if (path !== "/" && !path.startsWith(WALLET_PREFIX)) return { status: 404 };
    // The response to HEAD must have no body.
    if (method === "HEAD") return { status: 405 };
    if (method !== "POST") return textResponse(405, "JSONRPC server handles only POST requests");
    if (!this.#settings.cookie.accepts(headers.get("authorization"))) return UNAUTHORIZED;
    this.isKnown = true;
    return undefined;
  }
}

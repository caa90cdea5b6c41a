import { abortable, sleep } from "../../common/async.ts";
import { ConfigError } from "../../common/errors.ts";
import { Semaphore } from "../../common/semaphore.ts";
import { isReply } from "../message.ts";
import { type Exchange, type Nature, type Transport, walletPath } from "../transport.ts";
import type { HttpConnection } from "./connection.ts";
import { addressOf, type Endpoint } from "./endpoint.ts";
import { authorization, type Login } from "./login.ts";
import { Pool } from "./pool.ts";
import type { HttpReply } from "./reply_parser.ts";
import { statusError } from "./status.ts";

/** Options of the HTTP route. */
export interface HttpOptions {
  /** More headers, such as a hosted node's API key. `Authorization` replaces the login. */
  headers?: Record<string, string>;
  /** A root certificate to trust for https, as PEM text. */
  ca?: string;
  /** The largest reply in bytes: 500 MiB, which is nearly the longest string there can be. */
  maxReplySize?: number;
}

const MAX_REQUEST = 32 * 2 ** 20;
const DEFAULT_MAX_REPLY = 500 * 2 ** 20;
/**
 * A server's idle close must not race a request that cannot be repeated. Core's takes 1 s or more.
 */
const MAX_IDLE_FOR_WRITES_MS = 100;
const MAX_ABANDONED_WAITS = 4;
const OWN_HEADERS = ["content-length", "transfer-encoding", "connection"];
const encoder = new TextEncoder();

function headerLines(endpoint: Endpoint, extra: Record<string, string>): string {
  const headers = new Map([
    ["host", `Host: ${addressOf(endpoint).replace(endpoint.secure ? /:443$/ : /:80$/, "")}`],
    ["content-type", "Content-Type: application/json"],
  ]);
  for (const [name, value] of Object.entries(extra)) {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || OWN_HEADERS.includes(name.toLowerCase())) {
      throw new ConfigError("Cannot use a header whose name is malformed or frames the request");
    }
    if (typeof value !== "string" || /[^\t -~]/.test(value)) {
      throw new ConfigError(`Cannot use the header ${name}: its value must be printable ASCII`);
    }
    headers.set(name.toLowerCase(), `${name}: ${value}`);
  }
  return [...headers.values()].join("\r\n") + "\r\n";
}

/**
 * The waits that one queues behind may all be abandoned, and those do not keep the process alive.
 */
async function stayingAlive(turn: Promise<void>, signal: AbortSignal): Promise<void> {
  const timer = setInterval(() => {}, 2 ** 30);
  await abortable(turn, signal).catch(() => {});
  clearInterval(timer);
  await turn;
}

/**
 * JSON-RPC over our own HTTP/1.1. `fetch` and `node:http` send a POST again when a reused
 * connection dies, which can pay twice.
 */
export class HttpTransport implements Transport {
  readonly #endpoint: Endpoint;
  readonly #login: Login;
  readonly #headers: string;
  readonly #maxReply: number;
  readonly #pool: Pool;
  /** Each kind of request has its own lane, so that slow ones never hold up quick ones. */
  readonly #lanes: Record<Nature, Semaphore>;
  #abandonedWaits = 0;

  constructor(endpoint: Endpoint, login: Login, options: HttpOptions = {}) {
    this.#endpoint = endpoint;
    this.#login = login;
    this.#headers = headerLines(endpoint, options.headers ?? {});
    this.#maxReply = options.maxReplySize ?? DEFAULT_MAX_REPLY;
    if (!(this.#maxReply > 0)) throw new ConfigError("Cannot use that maxReplySize: give bytes");
    this.#pool = new Pool(endpoint, login, options.ca);
    const work = new Semaphore(4);
    this.#lanes = { quick: new Semaphore(2), read: work, write: work, wait: new Semaphore(4) };
  }

  async send(exchange: Exchange): Promise<string> {
    const { nature, signal } = exchange;
    const lane = this.#lanes[nature];
    const turn = lane.acquire();
    if (turn) await (nature === "wait" ? stayingAlive(turn, signal) : turn);
    let inLane = true;
    const leave = (): void => {
      if (inLane) lane.release();
      inLane = false;
    };
    try {
      for (let refusals = 0, relogged = false;;) {
        signal.throwIfAborted();
        const repeatable = nature === "quick" || nature === "read";
        const connection = this.#pool.take(repeatable ? undefined : MAX_IDLE_FOR_WRITES_MS) ??
          await this.#open(signal);
        const { status, body } = await this.#request(connection, exchange, leave);
        if (status === 200 && /^\s*[[{]/.test(body)) return body;
        // Only these two refusals are retried. Each proves that the node did not run the request.
        if (status === 503 && body.includes("Work queue depth exceeded")) {
          exchange.sent = false;
          await sleep(Math.min(2 ** refusals++, 200) * (0.5 + Math.random()), signal);
        } else if (status === 401 && !relogged && this.#hasNewCookie(connection)) {
          exchange.sent = false;
          relogged = true;
          this.#pool.closeIdle();
        } else if (status !== 401 && status !== 403 && isReply(body)) return body;
        else throw statusError(status, addressOf(this.#endpoint), this.#login);
      }
    } finally {
      leave();
    }
  }

  close(): Promise<void> {
    this.#pool.close();
    return Promise.resolve();
  }

  /** A handshake that hangs must not hold its lane after the caller has left. */
  #open(signal: AbortSignal): Promise<HttpConnection> {
    const opening = this.#pool.open();
    return abortable(opening, signal).catch((error) => {
      opening.then((late) => this.#pool.give(late), () => {});
      throw error;
    });
  }

  #hasNewCookie(connection: HttpConnection): boolean {
    return authorization(this.#login) !== connection.authorization;
  }

  #encode({ body, wallet }: Exchange, login: string): Uint8Array {
    const { path, query } = this.#endpoint;
    const place = wallet === undefined
      ? path || "/"
      : path.replace(/\/wallet\/.*/, "") + walletPath(wallet);
    const target = place + query;
    const length = /[\u0080-\uffff]/.test(body) ? encoder.encode(body).length : body.length;
    if (length > MAX_REQUEST) {
      throw new ConfigError(`Cannot send ${length} bytes: a node takes 32 MiB in one request`);
    }
    const head = `POST ${target} HTTP/1.1\r\n${this.#headers}${login}Content-Length: ${length}`;
    return encoder.encode(`${head}\r\n\r\n${body}`);
  }

  async #request(
    connection: HttpConnection,
    exchange: Exchange,
    leaveLane: () => void,
  ): Promise<HttpReply> {
    const { signal, nature } = exchange;
    let abandoned = false;
    const giveUp = (): void => {
      if (nature !== "wait") return connection.close();
      // Hanging up would not free the node's worker, and 16 held workers stall every caller. So
      // the wait is seen to its end, and only a few such make room for new ones.
      connection.unref();
      if (this.#abandonedWaits === MAX_ABANDONED_WAITS) return;
      this.#abandonedWaits++;
      abandoned = true;
      leaveLane();
    };
    try {
      signal.throwIfAborted();
      const bytes = this.#encode(exchange, connection.authorization);
      exchange.sent = true;
      const reply = connection.request(bytes, this.#maxReply);
      signal.addEventListener("abort", giveUp);
      return await reply;
    } finally {
      signal.removeEventListener("abort", giveUp);
      if (abandoned) this.#abandonedWaits--;
      this.#pool.give(connection);
    }
  }
}

import type { CallKind } from "./call_kind.ts";

/** One JSON-RPC request, single or batch, as a transport sees it. */
export interface Exchange {
  /** The request as JSON text. Every member has an `id`. */
  readonly body: string;
  /** If this is set, the request is a GET of this path of Core's REST interface, with no body. */
  readonly restPath?: string;
  /** The methods that it calls, each once, for messages. */
  readonly methods: readonly string[];
  /** The wallet that it is for. */
  readonly wallet: string | undefined;
  readonly kind: CallKind;
  /** Aborts when nobody waits for the reply any more. From then on it must not be sent. */
  readonly signal: AbortSignal;
  /** When the last caller stops waiting, on the clock of `performance.now()`. */
  readonly deadline: number;
  /** The milliseconds of silence after which connecting, or a read, is given up for another try. */
  readonly patience: number;
  /** Whether another node can take the request, so that it need not wait for one in trouble. */
  readonly hasStandby: boolean;
  /** The transport sets this just before the node can see the request. */
  sent: boolean;
  /** The transport sets this to the way that the request takes, such as `http 127.0.0.1:8332`. */
  route: string | undefined;
  /** Why the last try failed. The transport sets it when it holds back a first try. */
  lastError?: unknown;
}

/** An answer that looks like JSON-RPC. It may be a proxy's. */
export interface Reply {
  readonly text: string;
  /** The body of the answer to a GET, whatever its `status`. It has no `text`. */
  readonly bytes?: Uint8Array;
  /** The names of that answer's headers, as they were written. */
  readonly headerNames?: readonly string[];
  /** Whether the transport made an earlier try that may have run, as it can for a read. */
  readonly wasSentBefore?: boolean;
  /** The HTTP status, unless it was 200. */
  readonly status?: number;
  /** The milliseconds that the server asked us to wait. */
  readonly retryAfter?: number;
  /** Takes the secrets of the request out of a text of the reply, since a proxy may repeat them. */
  readonly redact?: (text: string) => string;
}

/** Carries JSON-RPC text to one node and back. It never sends twice what may change something. */
export interface RpcTransport {
  /** Where the node is, in a form that is safe to show. */
  readonly address: string;
  /** The transport that takes a request with a `restPath`, if the way to this node can carry one. */
  readonly rest?: RpcTransport;
  /** Takes any number of requests at once, and connects on demand. */
  send(exchange: Exchange): Promise<Reply>;
  /** Frees all that the transport holds. Requests that are still open fail. */
  close(): Promise<void>;
}

/**
 * What a request does, which decides how a transport carries it.
 *
 * - `quick`: only reads, and is answered at once.
 * - `read`: only reads, but may take a while or have a large reply.
 * - `write`: may change something. So does every method that we do not know.
 * - `wait`: holds one of the node's threads until something happens, or for minutes.
 */
export type Nature = "quick" | "read" | "write" | "wait";

/** One JSON-RPC request, single or batch, on its way to a node. */
export interface Exchange {
  /** The request as JSON text. Every member has an `id`. */
  readonly body: string;
  /** The wallet that it is for. */
  readonly wallet: string | undefined;
  readonly nature: Nature;
  /** Aborts when nobody waits for the reply any more. From then on it must not be sent. */
  readonly signal: AbortSignal;
  /** The transport sets this just before the node can see the request. */
  sent: boolean;
}

/** Carries JSON-RPC text to a node and back. It never sends twice what the node may have run. */
export interface Transport {
  /** Gives the reply's JSON text. Takes any number of requests at once, and connects on demand. */
  send(exchange: Exchange): Promise<string>;
  /** Frees all that the transport holds. Requests that are still open fail. */
  close(): Promise<void>;
}

/** The path under which Core serves a wallet. */
export function walletPath(wallet: string): string {
  // Dots are escaped so that no proxy takes a wallet named ".." for a step up.
  return "/wallet/" + encodeURIComponent(wallet).replaceAll(".", "%2E");
}

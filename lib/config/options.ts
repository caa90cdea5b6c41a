// The options that say where a node is and how to call it. ./resolve.ts turns them into targets.

import type { Network } from "../bitcoin/address.ts";

/** Options of the HTTP route. */
export interface HttpOptions {
  /** More headers, such as a hosted node's API key. `Authorization` replaces the login. */
  headers?: Record<string, string>;
  /** A root certificate to trust for https, as PEM text. */
  ca?: string;
  /**
   * The largest reply, in bytes. The default, 500 MiB, is nearly the longest string there can be.
   *
   * @default {524288000}
   */
  maxReplySize?: number;
  /**
   * A SOCKS5 proxy, as `socks5h://[user:password@]host:port`. Under `socks5h` the proxy looks up
   * the node's name, so `.onion` works; under `socks5` this machine does. If the proxy fails, the
   * node is never reached directly.
   */
  proxy?: string | URL;
}

/** Where a node is, and how to log in. What is left out is found as bitcoin-cli finds it. */
export interface NodeOptions extends HttpOptions {
  /** The node's data folder. */
  datadir?: string;
  /** The node's network. */
  chain?: Network;
  /** The configuration file. A relative path starts at the data folder. */
  conf?: string;
  /** An http or https URL, which may have a path and credentials, or a gateway's `capnp://` URI. */
  url?: string | URL;
  /** A file that holds a gateway's `capnp://` URI. */
  capFile?: string;
  /** The RPC user. */
  user?: string;
  /** The RPC password. Without one, the cookie is used. */
  password?: string;
  /** The cookie file. A relative path starts at the network's folder. */
  cookieFile?: string;
  /** bitcoin-cli's connection flags, such as `["-regtest", "-rpcport=1234"]`. */
  flags?: readonly string[];
  /**
   * The node's `-zmqpubsequence`, as `tcp://host:port` or `ipc://path`, from which streams learn of
   * changes to the mempool. Without it, the node is asked, and its publisher is used if that is on
   * the host that was given. With `false`, streams always poll.
   */
  zmq?: string | false;
}

/** One node, and the route to it. */
export interface NodeEntry extends NodeOptions {
  /** The node's IPC socket: a path, `unix`, `unix:path`, or `auto` to use HTTP if it is absent. */
  ipc?: string;
}

/** One node, or several to fail over between. */
export interface NodeListOptions extends NodeEntry {
  /**
   * Several nodes of one network, in the order in which they are tried. An option that stands
   * beside the list, such as `proxy`, holds for each node that does not give its own.
   */
  nodes?: readonly NodeEntry[];
}

/** How a client calls. */
export interface ClientOptions {
  /** The wallet that calls go to. Without it the node uses its only loaded wallet. */
  wallet?: string;
  /**
   * The milliseconds that a call may take, with its time in the queue and its retries. 0 is none.
   *
   * @default {900000}
   */
  timeout?: number;
  /**
   * Waits for a node that is down or warming up: so many milliseconds, or `true` for ever.
   *
   * @default {false}
   */
  wait?: number | boolean;
  /**
   * Whether quick reads that wait at the same moment may be joined into one request.
   *
   * @default {true}
   */
  join?: boolean;
  /**
   * How many more times a read is tried after a failure that may pass.
   *
   * @default {3}
   */
  retries?: number;
  /**
   * The most requests that are open at one node over HTTP, not counting waits and calls such as
   * `stop`. Without it, there are up to 2 of quick reads and 4 of all other calls.
   */
  concurrency?: number;
  /**
   * The most calls in one request. Without it, up to 256 are joined, and a batch of your own is
   * sent whole.
   */
  maxBatch?: number;
}

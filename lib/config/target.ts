// What the options resolve to. The layers below `connect()` get these, and never the options.

import type { Network } from "../bitcoin/address.ts";
import type { Config } from "./conf.ts";
import type { LocalNode } from "./local_node.ts";

/** Where a server listens. */
export interface HostAndPort {
  /** A name or an address, IPv6 without brackets. */
  readonly host: string;
  readonly port: number;
}

/** Where a node's HTTP server is. The path and the query may hold an API key: never show them. */
export interface Endpoint extends HostAndPort {
  readonly secure: boolean;
  readonly path: string;
  readonly query: string;
}

/** How to log in. With `none`, the URL or a header carries the key. */
export type Login =
  | { readonly kind: "password"; readonly user: string; readonly password: string }
  | { readonly kind: "cookie"; readonly path: string }
  | { readonly kind: "none" };

/** A SOCKS5 proxy. */
export interface SocksProxy extends HostAndPort {
  /** Whether the proxy is given the node's name, and not an address that we have looked up. */
  readonly resolvesNames: boolean;
  readonly login: { readonly user: string; readonly password: string } | undefined;
}

/** A node's HTTP server, and how to reach it. */
export interface HttpTarget {
  readonly endpoint: Endpoint;
  readonly login: Login;
  readonly headers: Readonly<Record<string, string>>;
  readonly ca: string | undefined;
  readonly proxy: SocksProxy | undefined;
  readonly maxReplySize: number;
  /** Where the address came from: the caller's URL, the caller's flags, or files and defaults. */
  readonly origin: "url" | "flags" | "found";
  /** What this machine's files say. It is absent when a URL made it needless to read them. */
  readonly local: LocalNode | undefined;
  readonly config: Config;
}

/** A node's IPC socket. */
export interface IpcTarget {
  readonly path: string;
  /** Whether HTTP is used in its place when nothing listens on it. */
  readonly isOptional: boolean;
  /** The name by which the node picks an `rpcwhitelist` entry. */
  readonly user: string | undefined;
  /** The same node's HTTP server, for calls that the socket cannot carry. */
  readonly fallback: HttpTarget | undefined;
}

/** A gateway. Its URI is a secret, and is read and checked only by the code that connects to it. */
export interface GatewayTarget {
  /** One of these two is given. */
  readonly uri: string | undefined;
  readonly capFile: string | undefined;
  readonly maxReplySize: number | undefined;
}

/** One node. A socket needs no HTTP settings, and may have none. */
export type Target =
  & { readonly zmq?: string | false }
  & (
    | { readonly ipc: undefined; readonly http: HttpTarget; readonly gateway?: undefined }
    | {
      readonly ipc: IpcTarget;
      readonly http: HttpTarget | undefined;
      readonly gateway?: undefined;
    }
    | { readonly ipc: undefined; readonly http: undefined; readonly gateway: GatewayTarget }
  );

/** How a client calls. `ClientOptions` describes the fields. */
export interface ClientSettings {
  readonly wallet: string | undefined;
  readonly timeout: number;
  readonly wait: number | boolean;
  readonly join: boolean;
  readonly retries: number;
  readonly concurrency: number | undefined;
  readonly maxBatch: number | undefined;
  /** The id that requests carry in place of a number, from `-rpcid`. */
  readonly requestId: string | undefined;
}

/** All that the options of `connect()` lead to. */
export interface ResolvedOptions {
  /** The nodes, in the order in which they are tried. There is at least one. */
  readonly targets: readonly Target[];
  /** The network, if the caller chose one. */
  readonly network: Network | undefined;
  readonly client: ClientSettings;
  /** The flags and the files of the first node, for the settings that only `btc` reads. */
  readonly config: Config;
}

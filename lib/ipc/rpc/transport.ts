// JSON-RPC over the socket: through Rpc, else from Mining and Chain, else over HTTP to the same
// node.

import { abortable } from "../../common/async.ts";
import {
  BtcError,
  ConfigError,
  ConnectionError,
  ForbiddenError,
  RpcError,
  UnsupportedError,
} from "../../common/errors.ts";
import { RpcClient } from "../../rpc/client.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import { type Exchange, type Transport, walletPath } from "../../rpc/transport.ts";
import { stat } from "../../runtime/mod.ts";
import { openSocket } from "../session/address.ts";
import { NODES_WITH } from "../session/features.ts";
import { type Link, type LinkOptions, openLink } from "../session/link.ts";
import type { ParsedRequest } from "./emulation.ts";
import type { ServiceOptions, Services } from "./services.ts";

export interface IpcTransportOptions extends Omit<LinkOptions & ServiceOptions, "signal"> {
  /** The name by which the node picks an `rpcwhitelist` entry. */
  user?: string;
  /** The HTTP route, if the rule of "no other node" allows one. */
  http?: Transport;
}

/** One link, and what has been found out through it. */
interface Current {
  readonly link: Link;
  /** When the node made its socket. */
  readonly boundAt: number | undefined;
  services?: Promise<Services>;
  sameNode?: Promise<void>;
}

/** A block may arrive between the two answers, so they are compared this often. */
const TIP_TRIES = 5;
const THREAD_CLASSES = { quick: "quick", read: "work", write: "work", wait: "wait" } as const;

function lacking(method: string): string {
  return `This node cannot run ${method} over IPC: ${NODES_WITH.rpc} can. ` +
    "To use HTTP for it, give the node's data folder and network, or its RPC port";
}

/** It connects again when the node has restarted. */
export class IpcTransport implements Transport {
  readonly path: string;
  readonly #options: IpcTransportOptions;
  readonly #http: RpcClient | undefined;
  readonly #closed = new AbortController();
  #current: Current | undefined;
  #opening: Promise<Current> | undefined;

  constructor(path: string, options: IpcTransportOptions) {
    this.path = path;
    this.#options = options;
    this.#http = options.http && new RpcClient(options.http);
  }

  get hasHttp(): boolean {
    return this.#http !== undefined;
  }

  async link(signal?: AbortSignal): Promise<Link> {
    return (await this.#open(signal)).link;
  }

  async services(signal?: AbortSignal): Promise<Services> {
    return await abortable(this.#servicesOf(await this.#open(signal)), signal);
  }

  async send(exchange: Exchange): Promise<string> {
    const { body, wallet, nature, signal } = exchange;
    const current = this.#current?.link.session.isOpen ? this.#current : await this.#open(signal);
    const { session, rpc } = current.link;
    if (rpc === undefined) return await this.#sendWithoutRpc(exchange, current);
    const uri = wallet === undefined ? "/" : walletPath(wallet);
    const { result } = await session.run({
      label: "a JSON-RPC call",
      threadClass: THREAD_CLASSES[nature],
      isEndless: nature === "wait",
      start: (context) => {
        exchange.sent = true;
        return rpc.executeRpc({ context, request: body, uri, user: this.#options.user });
      },
    }, { signal, timeout: 0 });
    if (result.trim() !== "null") return result;
    throw new ForbiddenError(
      "The node's rpcwhitelist bars this user from the method: give a listed user",
      [],
    );
  }

  async close(): Promise<void> {
    this.#closed.abort(new BtcError("Cannot connect: the client is closed"));
    await this.#opening?.catch(() => {});
    await Promise.all([this.#current?.link.session.close(), this.#http?.close()]);
  }

  async #open(signal: AbortSignal | undefined): Promise<Current> {
    if (this.#current?.link.session.isOpen) return this.#current;
    this.#closed.signal.throwIfAborted();
    this.#opening ??= this.#dial().finally(() => this.#opening = undefined);
    return await abortable(this.#opening, signal);
  }

  async #dial(): Promise<Current> {
    const last = this.#current;
    await last?.link.session.close();
    const boundAt = (): number | undefined => stat(this.path)?.modified;
    // A node that is stopping still accepts clients, and a call could crash it. The next one binds
    // anew.
    if (last?.link.session.isStopping && boundAt() === last.boundAt) {
      throw new ConnectionError(
        `Cannot connect to the socket ${this.path}: the node is stopping, or has stopped`,
      );
    }
    const options = { ...this.#options, signal: this.#closed.signal };
    const socket = await openSocket(this.path);
    return this.#current = { boundAt: boundAt(), link: await openLink(socket, this.path, options) };
  }

  #servicesOf(current: Current): Promise<Services> {
    const options = { ...this.#options, signal: this.#closed.signal };
    return current.services ??= import("./services.ts")
      .then(({ openServices }) => openServices(current.link, this.path, this.#http, options))
      .catch((error) => {
        current.services = undefined;
        throw error;
      });
  }

  async #checkSameNode({ mining }: Services, http: RpcClient): Promise<void> {
    for (let tries = 0; tries < TIP_TRIES; tries++) {
      const [{ hash }, theirs] = await Promise.all([
        mining.getTip(),
        http.call("getbestblockhash"),
      ]);
      if (hash === theirs) return;
    }
    throw new ConfigError(
      `The HTTP port is not that of the node at ${this.path}: their tips differ`,
    );
  }

  async #sendWithoutRpc(exchange: Exchange, current: Current): Promise<string> {
    const { signal } = exchange;
    const { answererOf, replyTo } = await import("./emulation.ts");
    const services = await abortable(this.#servicesOf(current), signal);
    const parsed: ParsedRequest | ParsedRequest[] = JSON.parse(exchange.body);
    const requests = [parsed].flat();
    const answerers = requests.map((request) => answererOf(request, services, signal));
    if (this.#http && answerers.includes(undefined)) {
      current.sameNode ??= this.#checkSameNode(services, this.#http).catch((error) => {
        current.sameNode = undefined;
        // What failed is the check. The caller's own call has not been sent.
        throw error instanceof BtcError ? Object.assign(error, { sent: false }) : error;
      });
      await abortable(current.sameNode, signal);
      return await this.#options.http!.send(exchange);
    }
    if (!Array.isArray(parsed) && !answerers[0]) throw new UnsupportedError(lacking(parsed.method));
    const replies = [];
    for (const [at, request] of requests.entries()) {
      const fault = { code: RpcErrorCode.MethodNotFound, message: lacking(request.method) };
      replies.push(
        await replyTo(
          request,
          answerers[at] ?? (() => Promise.reject(new RpcError(request.method, fault))),
        ),
      );
    }
    return JSON.stringify(Array.isArray(parsed) ? replies : replies[0]);
  }
}
